"""What the caller asks for, apart from where to start, and one attempt at it from one start."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import require_memory
from rcg._minimize.method import Method
from rcg._minimize.objective import Objective
from rcg._minimize.run import Outcome, Solver
from rcg._minimize.start import starting_point
from rcg._minimize.stopping.findings import Finding
from rcg._minimize.streams import own_stream
from rcg._options import Options
from rcg._points import Point, Seed
from rcg._run import amending_result, finish, start_monitor, wants_result
from rcg._solver.monitor import Monitor
from rcg.manifolds._base import Manifold, check_is_manifold

VECTORS_IN_A_RUN = 42  # of the problem, the model, the examination, the result and the user


class Runner(Protocol):
    """The plain solver, or an outer loop around it."""

    def run(self, is_free: bool = False) -> Outcome: ...


class Reading(NamedTuple):
    """The caller's functions, ready to be minimised from one start.

    ``translate(fields, may_call)`` puts a solver's fields into the entry point's terms, in place.
    """

    objective: Objective
    method: Method
    translate: Callable[[dict[str, Any], bool], None]


@dataclass
class Job(ABC):
    """It holds no state of a run, and can be pickled if the caller's functions can."""

    manifold: Manifold
    given: Mapping[str, Any]  # the options as they were written

    value_name: ClassVar[str] = "fun"  # the result's field for what is minimised

    def __post_init__(self) -> None:
        check_is_manifold(self.manifold)
        require_memory(8 * VECTORS_IN_A_RUN * self.manifold._size(), "A run on this manifold")

    @abstractmethod
    def read(
        self, start: Point, options: Options, monitor: Monitor, rng: np.random.Generator
    ) -> Reading:
        """Check the functions, and place an objective at `start`."""

    def build(
        self, start: Point, options: Options, monitor: Monitor, rng: np.random.Generator
    ) -> tuple[Reading, Runner]:
        reading = self.read(start, options, monitor, rng)
        solver = Solver(self.manifold, reading.objective, reading.method, options, monitor, rng)
        return reading, solver

    def explain(self, finding: Finding, fields: dict[str, Any]) -> Finding:
        """Name a cause that only the translated fields show."""
        return finding


class Attempt:
    """A job from one start, with its own clock and counts."""

    def __init__(self, job: Job, x0: Point | None, rng: Seed, options: Options) -> None:
        self.job, self.is_free = job, x0 is None
        if job.value_name != "fun" and options.callback and wants_result(options.callback):
            options = options._replace(callback=self.translating(options.callback))
        self.options, self.monitor = options, start_monitor(options)
        start = starting_point(job.manifold, x0, "x0", rng)
        self.reading, self.runner = job.build(start, options, self.monitor, own_stream(rng))

    def translating(self, callback: Callable[..., object]) -> Callable[..., None]:
        def call(intermediate_result: OptimizeResult) -> None:
            self.reading.translate(intermediate_result, True)
            callback(intermediate_result=intermediate_result)

        return call

    def run(self) -> Outcome:
        """Run to the end. The fields, and those of an interrupt, are in the entry point's terms."""
        with amending_result(lambda result: self.reading.translate(result, False)):
            finding, fields = self.runner.run(self.is_free)
        self.reading.translate(fields, True)
        return Outcome(self.job.explain(finding, fields), fields)

    def result(self) -> OptimizeResult:
        """Run to the end, and print and warn as the options ask."""
        finding, fields = self.run()
        return finish(finding.status, fields, self.options, self.monitor, finding.message)
