from typing import Any

from rcg._solver.line import Line

class Problem(Line):
    value: float
    grad_norm: float
    direction_norm: float
    nfev: int
    njev: int
    value_unit: float
    gradient_unit: float
    direction_unit: float
    def snapshot(self) -> dict[str, Any]: ...
