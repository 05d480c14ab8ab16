from collections.abc import Callable
from typing import Any

from rcg._arrays import Array
from rcg._minimize.objective import Objective
from rcg.manifolds._geometry import Geometry

class Preconditioner:
    def __init__(self, geometry: Geometry) -> None: ...

class Weights(Preconditioner):
    def __init__(self, geometry: Geometry, weights: Any) -> None: ...

class Given(Preconditioner):
    def __init__(self, geometry: Geometry, function: Callable[..., Any]) -> None: ...
    def times(self, objective: Objective, v: Array) -> Array: ...

class Damped(Given):
    is_on: bool
    def switch(self, is_on: bool) -> None: ...
