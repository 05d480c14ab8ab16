RELATIVE_TOLERANCE: float

class ResidualTest:
    def __init__(
        self, residual_tolerance: float | None, epsilon: float, relative: float
    ) -> None: ...
    def bounds(
        self, value: float, curvature: float, mass_norm: float, sensitivity: float
    ) -> tuple[float, float]: ...
    def conclusive_residual(self, rows: float, residual: float, sensitivity: float) -> float: ...
