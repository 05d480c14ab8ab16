"""One descent to a minimum: start, then advance and decide in turn.

The examiner says what holds at the iterate. This file says what the run does about it.
"""

from functools import cached_property
from typing import Any

import numpy as np

from rcg._minimize.chart import Chart
from rcg._minimize.checks.slopes import compare_with_cost
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.findings import Cause, Finding
from rcg._minimize.stopping.scan import WayDown
from rcg._options import Options
from rcg._points import Point, length
from rcg._run import solve
from rcg._solver.monitor import Monitor
from rcg._status import Status
from rcg.manifolds._base import Manifold

MOST_EXTENSIONS = 4  # of the loop's patience, by a factor of 2 each
FEW_JUMPS = 4  # more than a right gradient usually needs, so it is worth testing
MOST_JUMPS = 200  # Newton steps gain a digit in two, even at a flat minimum
RUNAWAY = 1e8  # times the size of the start
STILL_FALLING = 1e-4  # of the fall so far; even −log x gives 1e-3 for each factor e in x


def default_maxiter(size: int) -> int:
    return 10000 + 100 * size


class Descent:
    """A jump is a step that an examination found, and no line search."""

    def __init__(
        self,
        chart: Chart,
        manifold: Manifold,
        options: Options,
        monitor: Monitor,
        rng: np.random.Generator,
    ) -> None:
        self.chart, self.manifold, self.x0 = chart, manifold, chart.x
        self.options, self.monitor, self.rng = options, monitor, rng
        default = monitor.nit + default_maxiter(chart.objective.geometry.size)
        self.maxiter = default if options.maxiter is None else options.maxiter
        self.set_aside: dict[str, Any] | None = None  # a minimum, while a lower one is sought

    def run(self) -> Finding:
        self.start()
        return self.descend()

    def descend(self) -> Finding:
        while not (finding := self.decide(self.advance())).is_final:
            pass
        return finding

    def start(self) -> None:
        self.jumps = self.extensions = 0

    def advance(self) -> int:
        """Run the loop until it pauses, and return its status."""
        return self.iterate(self.maxiter)

    def decide(self, status: int) -> Finding:
        """Have the iterate examined. Return a final finding, or prepare to go on."""
        finding = self.chart.examiner.conclude(status)
        if finding.is_limit:
            return finding
        if finding.may_fall and self.extend():
            self.chart.problem.watch.wait_longer()  # slopes follow a valley where values cannot
            return findings.GO_ON
        may_jump = finding.way_down is not None and self.jumps <= FEW_JUMPS
        is_sure = finding.success and (self.options.gtol or finding.cause is Cause.MODEL)
        if not (may_jump or is_sure) and self.has_run_away():
            return findings.UNBOUNDED
        if finding.way_down is not None:
            return self.follow(finding.way_down)
        return self.accept(finding) if finding.is_final else finding

    def iterate(self, limit: int) -> int:
        if self.monitor.was_called_off:
            return Status.CALLBACK
        self.monitor.limit(limit)
        return solve(self.chart.problem, self.options, self.monitor)

    def extend(self) -> bool:
        """Grant the loop more time, if any is left."""
        self.extensions += 1
        return self.extensions <= MOST_EXTENSIONS

    def accept(self, finding: Finding) -> Finding:
        """Take the examiner's final finding. A descent with another resort may go on."""
        return finding

    def follow(self, way_down: WayDown) -> Finding:
        if limit := self.limit_reached():
            self.chart.objective.forget_trials()  # to return one would be to take the step
            return limit
        self.jumps += 1
        if self.jumps > MOST_JUMPS or (self.jumps > FEW_JUMPS and self.gradient_fault):
            return findings.CRAWLING
        return findings.GO_ON if self.jump(way_down) else findings.NOT_FINITE_AHEAD

    def limit_reached(self) -> Finding | None:
        if self.monitor.was_called_off:
            return Finding(Status.CALLBACK)
        return Finding(Status.MAX_ITERATIONS) if self.monitor.nit >= self.maxiter else None

    def jump(self, way_down: WayDown) -> bool:
        direction, distance, _ = way_down
        for step in (distance, distance / 2):  # short of a point where the gradient is singular
            if self.chart.objective.move_along(step, direction):
                self.monitor.count_jump()
                self.report()
                return True
        return False

    def end_at(self, x: Point) -> None:
        """Make `x` the result, and the last row of the history."""
        self.chart.enter(x, self.chart.objective)
        self.report()

    def report(self) -> None:
        """Let the callback and the history see the iterate, by a run of no iterations."""
        self.monitor.limit(self.monitor.nit)
        solve(self.chart.problem, self.options, self.monitor)

    def best_so_far(self) -> dict[str, Any]:
        """The result's fields at any moment, without a call of the cost."""
        objective, fields = self.chart.objective, self.chart.known_fields()
        if self.set_aside and not fields["fun"] < self.set_aside["fun"]:
            fields = self.set_aside
        return fields | {"nfev": objective.cost.calls, "njev": objective.derivative.calls}

    def has_run_away(self) -> bool:
        """Has x grown without measure, while a further growth would still lower f?"""
        if length(self.chart.x) <= RUNAWAY * max(length(self.x0), 1):
            return False
        chart = self.chart.on_manifold()
        objective = chart.objective
        rate = (objective.grad_norm + objective.errors()[1]) * chart.problem.watch.extent
        return not rate <= STILL_FALLING * (objective.first_value - objective.value)

    @cached_property
    def gradient_fault(self) -> str | None:
        """What is wrong with the caller's gradient, if anything."""
        return None if self.chart.objective.by_differences else self.test_gradient(self.chart)

    def test_gradient(self, chart: Chart) -> str | None:
        """Test it at the start, where even a wrong factor shows."""
        comparison = compare_with_cost(chart.objective, self.manifold, self.x0, self.rng)
        return comparison.message if comparison.blames_gradient else None
