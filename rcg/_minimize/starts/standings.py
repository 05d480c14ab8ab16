"""Rank the runs, and make one result of them."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._minimize.starts.screening import Bar
from rcg._minimize.starts.trial import Report
from rcg._run import MESSAGES
from rcg._status import Status


class Score(NamedTuple):
    value: float
    success: bool
    violation: float


def outranks(one: Report, other: Report) -> bool:
    """Feasibility comes first, then the value, and success where rounding hides the difference."""
    if math.inf in (one.value, other.value):
        return one.value < other.value
    if one.violation > other.violation and not one.success:
        return False
    if other.violation > one.violation and not other.success:
        return True
    error = min(one.error, other.error)
    if one.success != other.success and abs(one.value - other.value) <= error:
        return one.success
    return one.value < other.value


class Standings:
    def __init__(self, starts: int, first: Report) -> None:
        self.starts = starts
        self.scores: dict[int, Score] = {}
        self.counts: Counter[str] = Counter()
        self.cut_by: Status | None = None
        self.leader = first
        self.leading_index = 0
        self.add(0, first)

    def add(self, index: int, report: Report) -> None:
        self.scores[index] = Score(report.value, report.success, report.violation)
        self.counts.update(report.counts)
        self.cut_by = self.cut_by or report.cut_by
        if report.result is not None and outranks(report, self.leader):
            self.leader, self.leading_index = report, index

    @property
    def bar(self) -> Bar:
        return Bar(self.leader.value, self.leader.size, self.leader.success)

    def result(self, value_name: str) -> OptimizeResult:
        result = OptimizeResult(self.leader.result, **self.counts)
        others = [score for index, score in self.scores.items() if index != self.leading_index]
        # Among feasible runs only rounding can put a value below the leader's.
        values = sorted(
            max(score.value, self.leader.value) if self.is_feasible(score) else math.inf
            for score in others
        )
        result["minima"] = np.array([result[value_name], *values])
        remarks = [result.message, *self.remarks(others)]
        if self.cut_by is not None:
            remarks.append(f"{len(self.scores)} of the {self.starts} starts were tried.")
            if result.success:
                remarks[0] = f"{MESSAGES[self.cut_by]} The run that gave x converged."
                result.update(status=self.cut_by, success=False)
        result["message"] = " ".join(remarks)
        return result

    def is_feasible(self, score: Score) -> bool:
        return score.success or score.violation <= self.leader.violation

    def remarks(self, others: list[Score]) -> list[str]:
        """Say what the ranking has passed over."""
        leader, remarks = self.leader, []
        if not leader.success and (values := [score.value for score in others if score.success]):
            remarks.append(f"Another start converged, but only to {min(values):.12g}.")
        lower = [score for score in others if score.value < leader.value - leader.error]
        if lower := [score for score in lower if not self.is_feasible(score)]:
            value, _, violation = min(lower, key=lambda score: score.violation)
            remarks.append(
                f"Another start ended unconverged at {value:.12g}, with maxcv = {violation:.2g}."
            )
        return remarks
