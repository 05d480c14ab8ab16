from collections.abc import Callable

from rcg._minimize.objective import Objective
from rcg._minimize.stopping.progress import Progress
from rcg._minimize.stopping.referee import Referee
from rcg._points import Point
from rcg._solver.problem import Problem

class CostProblem(Problem):
    objective: Objective
    progress: Progress
    met_not_finite: bool
    met_rise: bool
    met_minus_infinity: bool
    was_called_off: bool
    bad_preconditioner: bool
    def __init__(
        self,
        objective: Objective,
        preconditioner: Callable[[Point, Point], Point] | None,
        referee: Referee,
        gtol: float | None,
        needs_change: bool,
    ) -> None: ...
    def keep_best(self) -> None: ...
