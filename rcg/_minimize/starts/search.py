"""Run a job from one start or many."""

from typing import Any

from scipy.optimize import OptimizeResult

from rcg._minimize.job import Attempt, Job
from rcg._options import Options, as_count
from rcg._points import Point, Seed


def best_of_starts(
    job: Job, x0: Point | None, rng: Seed, options: Options, starts: Any, workers: Any
) -> OptimizeResult:
    if as_count("starts", starts) != 1 or workers not in (1, None):
        raise NotImplementedError("Only one start and one worker are supported.")
    return Attempt(job, x0, rng, options).result()
