from typing import Any

from numpy.typing import NDArray

from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.methods.sphere.constraints import Constraints
from rcg._eigen.methods.sphere.quotient import RayleighQuotient
from rcg._operators.operator import Operator
from rcg._runtime.pacer import Pacer
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team

class RayleighProblem(RayleighQuotient):
    point_unit: float
    given_value: float
    perturbation: float
    def __init__(
        self,
        matrix: Operator,
        mass: Operator | None,
        preconditioner: Preconditioner,
        constraints: Constraints | None,
        team: Team,
        random: RandomVectors,
        pacer: Pacer | None,
        gtol: float | None,
        tolerance: float,
    ) -> None: ...
    def allow_single_precision(self, workers: int | None) -> None: ...
    def demand(self, strictness: float) -> None: ...
    def place(
        self, start: NDArray[Any] | None, distrusted: bool = False, needs_search: bool = False
    ) -> None: ...
    def step_back(self) -> bool: ...
    def meets_tolerance(self) -> bool: ...
    def note_locked_value(self, value: float) -> None: ...
    def has_true_mass(self) -> bool: ...
    def settle(self) -> None: ...
    @property
    def x(self) -> NDArray[Any]: ...
    @property
    def mass_x(self) -> NDArray[Any]: ...
