from typing import Any

from numpy.typing import NDArray

from rcg._problems.constraints import Constraints
from rcg._problems.eigen_stopping import StoppingRule
from rcg._problems.rayleigh import RayleighQuotient

class QuadraticProblem(RayleighQuotient):
    rule: StoppingRule
    point_unit: float
    given_value: float
    noise_size: float
    def __init__(
        self, pencil: Any, constraints: Constraints | None, gtol: float | None
    ) -> None: ...
    def place(self, start: NDArray[Any] | None, distrusted: bool = False) -> None: ...
    def settle(self) -> None: ...
    @property
    def x(self) -> NDArray[Any]: ...
    @property
    def mass_x(self) -> NDArray[Any]: ...
