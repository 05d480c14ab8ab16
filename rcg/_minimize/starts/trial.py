"""One of many starts, which may be run in another process."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from rcg._minimize.job import Attempt, Job
from rcg._minimize.run import Solver
from rcg._minimize.starts.screening import Bar, falls_short, size_of_point
from rcg._minimize.streams import own_stream
from rcg._options import Options
from rcg._points import Seed
from rcg._run import amending_result, build_result
from rcg._status import Status

COUNTS = "nit", "nfev", "njev", "nhev"


class Report(NamedTuple):
    value: float  # inf in place of NaN
    counts: dict[str, int]
    result: OptimizeResult | None = None  # None if the run was dropped
    error: float = 0  # of the value
    size: float = 0  # of the point
    cut_by: Status | None = None  # the time limit or the callback, which end all the runs
    lacks_jacobian: bool = False  # an operator, which could not leave its process

    @property
    def success(self) -> bool:
        return self.result is not None and self.result.success

    @property
    def violation(self) -> float:
        maxcv = 0.0 if self.result is None else self.result.get("maxcv", 0.0)
        return math.inf if math.isnan(maxcv) else maxcv


class Trials(NamedTuple):
    """What the random starts share. Each depends only on this and on its index."""

    job: Job
    options: Options
    key: int  # of their random numbers
    deadline: float  # by the wall clock, the only one that processes share
    is_screened: bool  # a run is dropped once it cannot win
    bar: Bar

    def run(self, index: int) -> Report | None:
        """Return None if there is no time left."""
        if (maxtime := self.deadline - time.time()) <= 0:
            return None
        options = self.options._replace(maxtime=maxtime)
        attempt = Attempt(self.job, None, stream_of(self.key, index), options)
        if self.is_screened and (report := dropped(attempt, self.bar)):
            return report
        report = finished(attempt)
        if report.result is not None and isinstance(report.result.jac, LinearOperator):
            report.result.jac = None
            return report._replace(lacks_jacobian=True)
        return report


def draw_key(rng: Seed) -> int:
    return int(own_stream(rng).integers(2**63))


def stream_of(key: int, index: int) -> np.random.Generator:
    return np.random.default_rng([key, index])


def can_be_screened(attempt: Attempt) -> bool:
    """A pause would restart the paper's loop. With side terms or near an edge, a small gradient
    does not show that little is left to gain.
    """
    is_plain = isinstance(attempt.runner, Solver) and attempt.job.manifold._lift() is None
    return is_plain and not attempt.options.textbook


def dropped(attempt: Attempt, bar: Bar) -> Report | None:
    solver, translate = attempt.runner, attempt.reading.translate
    assert isinstance(solver, Solver)
    with amending_result(lambda result: translate(result, False)):
        if not falls_short(solver, bar) or attempt.monitor.was_called_off:
            return None
    fields = solver.fields() | {"nit": attempt.monitor.nit}
    translate(fields, False)
    return Report(solver.objective.value, {name: fields[name] for name in COUNTS if name in fields})


def finished(attempt: Attempt) -> Report:
    finding, fields = attempt.run()
    result = build_result(finding.status, fields, attempt.options, attempt.monitor, finding.message)
    cut_by = Status.MAX_TIME if result.status is Status.MAX_TIME else None
    report = report_of(result, attempt.job)._replace(
        cut_by=Status.CALLBACK if attempt.monitor.was_called_off else cut_by
    )
    if not math.isfinite(report.value):
        return report
    objective = attempt.reading.objective
    return report._replace(error=objective.errors()[0], size=size_of_point(objective))


def report_of(result: OptimizeResult, job: Job) -> Report:
    value, counts = result[job.value_name], {n: result[n] for n in COUNTS if n in result}
    return Report(math.inf if math.isnan(value) else value, counts, result)
