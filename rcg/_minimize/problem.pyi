from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Preconditioner
from rcg._minimize.watch import Watch
from rcg._solver.problem import Problem

class CostProblem(Problem):
    objective: Objective
    watch: Watch
    preconditioner: Preconditioner
    met_not_finite: bool
    met_rise: bool
    met_minus_infinity: bool
    bad_preconditioner: bool
    def __init__(
        self, objective: Objective, preconditioner: Preconditioner, needs_change: bool
    ) -> None: ...
    def aim_for(self, gtol: float | None) -> None: ...
    def forget(self) -> None: ...
    def refresh(self) -> None: ...
