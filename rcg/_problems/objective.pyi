from typing import Any

from rcg._costs.cost import Function
from rcg._geometry.geometry import Geometry
from rcg._points import Point

class Objective:
    geometry: Geometry
    cost: Function
    derivative: Function
    is_riemannian: bool
    by_differences: bool
    unit: float
    measured_noise: float
    def __init__(
        self, geometry: Geometry, cost: Function, derivative: Function, is_riemannian: bool
    ) -> None: ...
    def sample(self, x: Point, with_gradient: bool) -> tuple[float, Any, float]: ...
