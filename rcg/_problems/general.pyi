from collections.abc import Callable
from typing import Any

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
    met_abyss: bool
    bad_preconditioner: bool
    def __init__(
        self,
        objective: Objective,
        x0: Point,
        preconditioner: Callable[[Point, Point], Point] | None,
        referee: Referee,
        gtol: float | None,
        needs_change: bool,
    ) -> None: ...
    def errors(self) -> tuple[float, float]: ...
    def keep_best_trial(self) -> None: ...
    def accept_noise(self, noise: float) -> None: ...
    def look(self, distance: float, with_gradient: bool) -> tuple[float, Any, float]: ...
