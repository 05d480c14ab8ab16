"""The coordinates in which a run moves, with the loop's problem and its examiner there."""

from typing import Any

from rcg._minimize.objective import Objective
from rcg._minimize.stopping.examiner import Examiner
from rcg._options import Options
from rcg._points import Point
from rcg._solver.beta import RULE_NAMES


class Chart:
    """The manifold's own coordinates."""

    def __init__(self, examiner: Examiner) -> None:
        self.examiner, self.problem, self.objective = examiner, examiner.problem, examiner.objective

    @property
    def x(self) -> Point:
        return self.objective.x

    def enter(self, x: Point, previous: Objective) -> None:
        """Go on from the manifold's point `x`, with the calls that `previous` has counted."""
        self.objective.count_from(previous)
        self.objective.place(x, "x")
        self.problem.forget()
        self.problem.refresh()

    def on_manifold(self) -> "Chart":
        """Return the manifold's own chart, evaluated at the iterate."""
        return self

    def known_fields(self) -> dict[str, Any]:
        """Describe the iterate without a call of the cost. What is not known is NaN."""
        return self.problem.snapshot() | {"grad_norm": self.objective.grad_norm}


def needs_change(options: Options) -> bool:
    """Does the rule for β need the square of the gradient's change?"""
    return RULE_NAMES[options.rule] == "hager-zhang"
