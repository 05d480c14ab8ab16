"""What the caller asks for, apart from where to start, and one attempt at it from one start."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import require_memory
from rcg._minimize.constraints.outer import Multipliers
from rcg._minimize.constraints.sides import Sides, SideTerms, read_sides
from rcg._minimize.constraints.subproblem import Subproblem
from rcg._minimize.costs.cost import Function
from rcg._minimize.directions.policy import Aids
from rcg._minimize.method import choose_method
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
from rcg.manifolds._geometry import Geometry

VECTORS_IN_A_RUN = 42  # of the problem, the model, the examination, the result and the user


class Runner(Protocol):
    """The plain solver, or an outer loop around it."""

    def run(self, is_free: bool = False) -> Outcome: ...


class Reading(NamedTuple):
    """The caller's functions, ready to be minimised from one start.

    ``translate(fields, may_call)`` puts a solver's fields into the entry point's terms, in place.
    """

    objective: Objective
    aids: Aids
    sides: Sides | None
    translate: Callable[[dict[str, Any], bool], None]


@dataclass
class Job(ABC):
    """It holds no state of a run, and can be pickled if the caller's functions can."""

    manifold: Manifold
    given: Mapping[str, Any]  # the options as they were written
    terms: SideTerms | None

    value_name: ClassVar[str] = "fun"  # the result's field for what is minimised

    def __post_init__(self) -> None:
        check_is_manifold(self.manifold)
        require_memory(8 * VECTORS_IN_A_RUN * self.manifold._size(), "A run on this manifold")

    @abstractmethod
    def read(
        self, start: Point, options: Options, monitor: Monitor, rng: np.random.Generator
    ) -> Reading:
        """Check the functions, and place an objective at `start`."""

    def place(
        self,
        functions: tuple[Function, Function],
        geometry: Geometry,
        is_riemannian: bool,
        start: Point,
        monitor: Monitor,
        rng: np.random.Generator,
    ) -> tuple[Objective, Sides | None]:
        """The objective at the start. With side terms, it is their augmented Lagrangian."""
        sides = None
        if self.terms is None:
            objective = Objective(geometry, *functions, is_riemannian)
        elif is_riemannian and not geometry.has_plain_metric:
            raise ValueError(
                "On this manifold, bounds, constraints and l1 need the Euclidean gradient. Leave "
                "out riemannian_jac."
            )
        else:
            sides, start = read_sides(
                self.terms, self.manifold, geometry, start, lambda: not monitor.is_overdue(), rng
            )
            objective = sides.objective(*functions, is_riemannian)
        objective.place(start, "x0")
        return objective, sides

    def build(
        self, start: Point, options: Options, monitor: Monitor, rng: np.random.Generator
    ) -> tuple[Reading, Runner]:
        if self.terms is not None and options.textbook:
            raise ValueError(
                "textbook=True is the paper's method alone, which has no bounds, constraints or l1."
            )
        reading = objective, aids, sides, _ = self.read(start, options, monitor, rng)
        if sides is not None:
            inner = Subproblem(self.manifold, sides, objective, aids, options, monitor, rng)
            return reading, Multipliers(inner)
        method = choose_method(objective, aids, options, rng)
        return reading, Solver(self.manifold, objective, method, options, monitor, rng)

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
