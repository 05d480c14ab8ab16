from collections.abc import Callable
from enum import IntEnum
from typing import Any

from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import Layout

class Gives(IntEnum):
    VALUE = 1
    GRADIENT = 2
    BOTH = 3

class Function:
    gives: Gives
    calls: int
    value_epsilon: float
    gradient_epsilon: float
    is_differenced: bool

class PythonFunction(Function):
    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], layout: Layout, gives: Gives
    ) -> None: ...

class PythonCost(PythonFunction):
    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], geometry: Geometry, gives: Gives
    ) -> None: ...
