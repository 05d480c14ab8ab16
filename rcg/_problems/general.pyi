from collections.abc import Callable

from rcg._points import Point
from rcg._problems.general_referee import Referee
from rcg._problems.objective import Objective
from rcg._problems.progress import Progress
from rcg._solver.problem import Problem

class GeneralProblem(Problem):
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
