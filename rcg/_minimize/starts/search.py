"""Run a job from one start or many.

The first run is the one that a single start would make. The others come in batches, each measured
against the best of the batches before it, so the result does not depend on who runs which.
"""

import math
import time
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._minimize.job import Attempt, Job
from rcg._minimize.starts.standings import Standings
from rcg._minimize.starts.trial import (
    Report,
    Trials,
    can_be_screened,
    draw_key,
    finished,
    report_of,
)
from rcg._minimize.starts.workers import Map, read_workers, sharing
from rcg._options import Options, as_count
from rcg._points import Point, Seed
from rcg._run import INTERRUPTED, announce
from rcg._status import Status

SMALLEST_BATCH, LARGEST_BATCH = 8, 1024  # between them, a batch doubles the runs made


def best_of_starts(
    job: Job, x0: Point | None, rng: Seed, options: Options, starts: Any, workers: Any
) -> OptimizeResult:
    starts, workers = as_count("starts", starts), read_workers(workers)
    if starts == 1:
        return Attempt(job, x0, rng, options).result()
    if starts == 0:
        raise ValueError("starts must be 1 or more, not 0.")
    if workers != 1 and options.callback is not None:
        raise ValueError("A callback cannot follow runs that workers share. Leave out one of them.")
    search = Search(job, options, starts)
    try:
        job.manifold.random_point(np.random.default_rng(0))
    except NotImplementedError as error:
        raise ValueError(f"starts={starts} needs random points. {error}") from error
    try:
        with sharing(workers, starts - 1, job) as share:
            search.run(x0, rng, share)
    except KeyboardInterrupt as interrupt:
        search.attach_result(interrupt)
        raise
    return announce(search.result(), options, time.time() - search.started)


class Search:
    standings: Standings

    def __init__(self, job: Job, options: Options, starts: int) -> None:
        self.job, self.options, self.starts = job, options._replace(disp=False), starts
        self.is_shown, self.started = options.disp, time.time()
        self.index = 0  # of the run that is awaited

    def run(self, x0: Point | None, rng: Seed, share: Map) -> None:
        first = Attempt(self.job, x0, rng, self.options)
        self.standings = standings = Standings(self.starts, finished(first))
        self.show(standings.leader)
        key, maxtime = draw_key(rng), self.options.maxtime
        deadline = math.inf if maxtime is None else self.started + maxtime
        trials = Trials(
            self.job, self.options, key, deadline, can_be_screened(first), standings.bar
        )
        del first  # its vectors
        while (done := len(standings.scores)) < self.starts and standings.cut_by is None:
            end = min(done + min(max(done, SMALLEST_BATCH), LARGEST_BATCH), self.starts)
            self.run_batch(trials._replace(bar=standings.bar), range(done, end), share)
        if standings.leader.lacks_jacobian:
            self.restore_jacobian(standings.leader)

    def restore_jacobian(self, report: Report) -> None:
        assert report.result is not None
        fields: dict[str, Any] = {"x": report.result.x, "fun": report.value, "jac": None}
        Attempt(self.job, report.result.x, 0, self.options).reading.translate(fields, True)
        report.result.jac = fields["jac"]
        self.standings.counts.update(nfev=fields["nfev"], njev=fields["njev"])

    def run_batch(self, trials: Trials, indices: range, share: Map) -> None:
        standings, self.index = self.standings, indices.start
        for report in share(trials.run, indices):
            if report is None:
                standings.cut_by = Status.MAX_TIME
            else:
                standings.add(self.index, report)
                self.show(report)
            self.index += 1
            if standings.cut_by is Status.CALLBACK:
                return
        if self.index != indices.stop:
            raise ValueError("workers must return one result for each item, as map does.")

    def show(self, report: Report) -> None:
        if self.is_shown:
            value, best = report.value, self.standings.leader.value
            print(
                f"start {self.index + 1:>11}   f = {value:< 19.12g}  best = {best:< 19.12g}",
                flush=True,
            )

    def result(self) -> OptimizeResult:
        return self.standings.result(self.job.value_name)

    def attach_result(self, interrupt: KeyboardInterrupt) -> None:
        """Let the interrupt carry the best of all the runs, in place of the last."""
        if (last := vars(interrupt).get("result")) is not None:
            if hasattr(self, "standings"):
                self.standings.add(self.index, report_of(last, self.job))
            else:
                self.standings = Standings(self.starts, report_of(last, self.job))
        if hasattr(self, "standings"):
            vars(interrupt)["result"] = result = self.result()
            result.update(status=Status.CALLBACK, success=False, message=INTERRUPTED)
