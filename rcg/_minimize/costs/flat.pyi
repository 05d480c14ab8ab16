from collections.abc import Callable
from typing import Any

from rcg._arrays import Array
from rcg._minimize.costs.cost import Function, Gives

class FlatFunction(Function):
    def __init__(
        self,
        function: Callable[[Array], tuple[Any, float, float]],
        size: int,
        gives: Gives,
        is_differenced: bool,
    ) -> None: ...
