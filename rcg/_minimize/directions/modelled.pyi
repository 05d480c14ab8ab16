from collections.abc import Callable
from typing import Any

from rcg._arrays import Array
from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Preconditioner

class FlatMap(Preconditioner):
    def __init__(self, objective: Objective, function: Callable[[Array], Array]) -> None: ...

class Modelled(Preconditioner):
    steps: Any
    def __init__(self, objective: Objective, steps: Any, c2: float) -> None: ...
