from rcg._arrays import Array
from rcg._minimize.curvature.noise import GradientNoise
from rcg._minimize.objective import Objective

class Hessian:
    unit: float
    def __init__(
        self,
        objective: Objective,
        noise: GradientNoise,
        extent: float,
        reach: float,
        is_scaled: bool,
    ) -> None: ...
    def curvature_along(self, u: Array) -> float: ...
