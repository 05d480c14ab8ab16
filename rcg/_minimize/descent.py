"""One run to a minimum: the loop, its examinations, and its changes of chart near an edge."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rcg._arrays import EPSILON
from rcg._minimize.charts import Chart, LiftedChart
from rcg._minimize.checks.slopes import WRONG, compare_with_cost
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.findings import Finding
from rcg._minimize.stopping.scan import WayDown
from rcg._options import Options
from rcg._points import Point, length
from rcg._run import solve, wants_result
from rcg._solver.line import RUNNING
from rcg._solver.monitor import Monitor
from rcg._status import Status
from rcg._verdict import Verdict
from rcg.manifolds._base import Manifold

NEAR_EDGE = 1e-3  # with more room than this, the metric hides nothing that an examination needs
FIRST_LEG = 25  # iterations between two reviews of the chart
LONG_LEG = 200  # a run this slow may be crawling to an edge that is still far
BRISK = 0.05  # one leg's fall against the last; a run that crawls to an edge gives 0.1 to 0.5
FEW_JUMPS = 4  # more than a right gradient usually needs, so it is worth testing
MOST_JUMPS = 200  # by examinations. Newton steps gain a digit in two, even at a flat minimum
RUNAWAY = 1e8  # times the size of the start
STILL_FALLING = 1e-4  # of the fall so far; even −log x gives 1e-3 for each factor e in x
LIFT_ROUNDING = 1e3  # times the error of f: what the lift's floor may add to it
FLOOR_COST = 1e-8  # or this share of the fall so far


class Opinion(NamedTuple):
    finding: Finding
    x: Point
    value: float


class Descent:
    def __init__(
        self,
        own: Chart,
        manifold: Manifold,
        options: Options,
        maxiter: int,
        monitor: Monitor,
        rng: np.random.Generator,
    ) -> None:
        self.own, self.chart = own, own
        self.options, self.maxiter = options, maxiter
        self.monitor, self.rng = monitor, rng
        self.manifold, self.x0 = manifold, own.x
        self.lift = None if options.textbook else manifold._lift()

    @cached_property
    def gradient_verdict(self) -> Verdict:
        """Test the gradient at the start, where even a wrong factor shows."""
        if self.lift is not None and self.lift.room(self.x0) < NEAR_EDGE:
            return Verdict(True, "Differences near the edge prove nothing.")
        objective = self.own.objective
        objective.count_from(self.chart.objective)
        verdict = compare_with_cost(objective, self.manifold, self.x0, self.rng)
        self.chart.objective.count_from(objective)
        return verdict

    def has_wrong_gradient(self) -> bool:
        return not self.own.objective.by_differences and self.gradient_verdict.message.startswith(
            WRONG
        )

    @cached_property
    def lifted(self) -> LiftedChart:
        assert self.lift is not None
        return LiftedChart(self.lift, self.own, self.options, self.rng)

    def run(self) -> Finding:
        """Descend from the iterate, and end in the manifold's own chart."""
        self.leg, self.jumps, gtol = FIRST_LEG, 0, self.options.gtol
        finding = self.agree()
        if gtol is None or not finding.success or self.own.objective.grad_norm <= gtol:
            return finding
        # Only the lifted gradient meets gtol. Go on as far as rounding allows.
        self.change_chart()
        self.lifted.examiner.aim_for(None)
        finding = self.agree()
        self.lifted.examiner.aim_for(gtol)
        if not finding.success or self.own.objective.grad_norm <= gtol:
            return finding
        return findings.MEETS_GTOL_AT_EDGE if self.is_near_edge() else findings.ROUNDING

    def agree(self) -> Finding:
        """Descend until one chart is sure, or neither finds a lower point than the other."""
        finding = self.descend()
        while self.is_in_doubt(finding):
            earlier = Opinion(finding, self.chart.x, self.chart.objective.value)
            known_error = self.chart.objective.errors()[0]
            self.change_chart()
            finding = self.descend()
            if earlier.finding.success and finding == findings.NO_FALL:
                # The other chart may know of a cancellation in f that this one cannot see.
                self.chart.objective.accept_noise(
                    max(known_error, self.chart.objective.errors()[0])
                )
                finding = self.descend()
            fall = earlier.value - self.chart.objective.value
            error = self.chart.objective.errors()[0]
            self.jumps += 1
            if fall > error and self.jumps <= MOST_JUMPS:
                continue
            is_level = fall >= -LIFT_ROUNDING * error - EPSILON**2 * self.fall_so_far()
            is_better = (
                is_level
                and finding.success
                and (finding.is_sound or self.chart is not self.own)
                and not earlier.finding.success
            )
            is_doubtful = is_level and earlier.finding.success and not earlier.finding.is_sound
            if not (fall > error or is_better or is_limit(finding) or is_doubtful):
                self.land(earlier.x)
                return earlier.finding
            if fall > error:
                finding = findings.CRAWLING
            break
        if self.chart is not self.own:
            if finding.success and self.lifted.leans_on_floor(self.own.objective.first_value):
                finding = findings.UNBOUNDED_AT_EDGE
            allowed = self.highest_equal_value()
            self.land(self.chart.x)
            objective = self.own.objective
            if finding.success and objective.by_differences and objective.value > allowed:
                return findings.DIFFERENCES  # they are taken without the floor
        return finding

    def fall_so_far(self) -> float:
        return abs(self.own.objective.first_value - self.chart.objective.value)

    def highest_equal_value(self) -> float:
        """Up to here, f may owe its rise to the floor or the rounding of the lift."""
        objective = self.lifted.objective
        rounding = LIFT_ROUNDING * objective.errors()[0]
        return objective.value + FLOOR_COST * self.fall_so_far() + rounding

    def descend(self) -> Finding:
        """Run the loop, and take each way down, until there is a finding that ends it."""
        self.values = [math.nan]
        while True:
            review = self.maxiter if self.lift is None else self.monitor.nit + self.leg
            self.monitor.limit(min(review, self.maxiter))
            chart = self.chart
            if self.monitor.was_called_off:
                return Finding(Status.CALLBACK)
            status = solve(chart.problem, self.options, self.monitor)
            is_review = status == Status.MAX_ITERATIONS and self.monitor.nit < self.maxiter
            if is_review and (self.take_twin() or (status := self.review()) == RUNNING):
                continue
            finding = chart.examiner.conclude(status, self.options.textbook)
            if finding.may_fall and self.leg <= LONG_LEG:
                self.leg *= 2  # slopes can follow a curved valley where values cannot
                chart.problem.watch.wait_longer()
                continue
            is_over = self.jumps > FEW_JUMPS if finding.way_down else not is_limit(finding)
            if is_over and not (finding.success and self.options.gtol) and self.has_run_away():
                return findings.UNBOUNDED
            if finding.status != RUNNING and (is_limit(finding) or not self.take_twin()):
                return finding
            if finding.way_down is None:
                continue
            if self.monitor.was_called_off or self.monitor.nit >= self.maxiter:
                chart.objective.forget_trials()  # to return one would be to take the step
                is_called_off = self.monitor.was_called_off
                return Finding(Status.CALLBACK if is_called_off else Status.MAX_ITERATIONS)
            self.jumps += 1
            if self.jumps > MOST_JUMPS or (self.jumps > FEW_JUMPS and self.has_wrong_gradient()):
                return findings.CRAWLING
            if not self.jump(finding.way_down):
                return findings.NOT_FINITE_AHEAD
            if chart is self.own and self.is_near_edge() and self.jumps % 2 == 0:
                self.change_chart()

    def take_twin(self) -> bool:
        """Go on from a twin of the lifted point, unless f tells the two apart."""
        if self.lift is None or self.chart is self.own or self.jumps >= MOST_JUMPS:
            return False
        objective = self.lifted.objective
        twin = self.lift.twin(objective.x)
        if twin is None or not objective.sample(twin, False)[0] <= self.highest_equal_value():
            return False
        self.jumps += 1
        self.lifted.enter(self.lift.down(twin), self.lifted)
        return True

    def jump(self, way_down: WayDown) -> bool:
        direction, distance, _ = way_down
        for step in (distance, distance / 2):  # short of a point where the gradient is singular
            if self.chart.objective.move_along(step, direction):
                self.monitor.count_jump()
                self.show()
                return True
        return False

    def show(self) -> None:
        """Let the callback and the history see the iterate, by a run of no iterations."""
        self.monitor.limit(self.monitor.nit)
        solve(self.chart.problem, self.options, self.monitor)

    def hasten(self) -> None:
        """Spend as many calls on Newton steps as two legs cost. They never crawl to an edge."""
        for _ in range(min(6 * self.leg // self.chart.objective.geometry.size, FIRST_LEG)):
            if self.monitor.was_called_off or self.monitor.nit >= self.maxiter:
                return
            if not ((way_down := self.chart.examiner.newton_step()) and self.jump(way_down)):
                return

    def review(self) -> int:
        """Stay in a chart while the run converges briskly there, or is far from the edge.

        Otherwise take turns: the own chart, the damped lift, and the plain one, which suits a
        cost that is curved in the factors themselves. Return a status to have x examined.
        """
        value, error = self.chart.objective.value, self.chart.objective.errors()[0]
        self.values.append(value)
        if self.chart is self.own and not self.is_near_edge():
            if self.leg > LONG_LEG:
                self.hasten()
            self.leg *= 2
        elif self.values[-2] - value <= error and self.options.gtol is None:
            return Status.LINE_SEARCH_FAILED
        elif len(self.values) >= 3:
            first, second = self.values[-3:-1]
            if second - value > BRISK * (first - second) + error:
                if self.chart is not self.own:
                    self.hasten()
                if self.chart is not self.own and self.lifted.damped.is_on:
                    self.lifted.damped.switch(False)
                    self.values = [self.chart.objective.value]
                else:
                    self.leg += self.leg // 3
                    self.change_chart()
        return RUNNING

    def change_chart(self) -> None:
        previous, self.chart = self.chart, self.lifted if self.chart is self.own else self.own
        self.chart.enter(previous.x, previous)
        self.values = [self.chart.objective.value]

    def has_run_away(self) -> bool:
        """Has x grown without measure, while a further growth would still lower f?"""
        if length(self.chart.x) <= RUNAWAY * max(length(self.x0), 1):
            return False
        self.update_own()
        objective = self.own.objective
        rate = (objective.grad_norm + objective.errors()[1]) * self.own.problem.watch.extent
        return not rate <= STILL_FALLING * (objective.first_value - objective.value)

    def update_own(self) -> None:
        """Evaluate the iterate in the manifold's own chart too."""
        if self.chart is not self.own:
            self.own.enter(self.chart.x, self.chart)
            self.chart.objective.count_from(self.own.objective)

    def is_near_edge(self) -> bool:
        return self.lift is not None and self.lift.room(self.chart.x) < NEAR_EDGE

    def is_clear(self, finding: Finding) -> bool:
        return finding.is_isolated or not self.is_near_edge()

    def is_in_doubt(self, finding: Finding) -> bool:
        """Might the other chart find otherwise?"""
        if self.lift is None or is_limit(finding) or finding == findings.UNBOUNDED:
            return False
        if not math.isfinite(self.chart.objective.value):
            return False
        if self.chart is self.own:
            return not self.is_clear(finding)
        return not finding.success

    def land(self, x: Point) -> None:
        """Make `x` the result, and the last row of the history."""
        previous, self.chart = self.chart, self.own
        self.own.enter(x, previous)
        self.show()

    def snapshot(self) -> dict[str, Any]:
        """Describe the iterate to the callback, in the manifold's own terms."""
        if self.options.callback is None or not wants_result(self.options.callback):
            return {"x": self.chart.x}
        self.update_own()
        return self.own.problem.snapshot()


def is_limit(finding: Finding) -> bool:
    return finding.status in (Status.MAX_ITERATIONS, Status.MAX_TIME, Status.CALLBACK)
