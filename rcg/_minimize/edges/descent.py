"""A descent on a manifold with an edge, which takes turns in its own chart and in its lift's.

A metric that degenerates at an edge suits costs that have a barrier there. Other costs need the
lift, in which a minimum on the edge is an ordinary one and a way back inside is a saddle.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rcg._arrays import EPSILON
from rcg._minimize.chart import Chart
from rcg._minimize.descent import MOST_JUMPS, Descent
from rcg._minimize.edges.chart import LiftedChart
from rcg._minimize.edges.continuation import RidgePath
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.findings import Cause, Finding
from rcg._minimize.stopping.scan import WayDown
from rcg._options import Options
from rcg._points import Point, length
from rcg._solver.line import RUNNING
from rcg._solver.monitor import Monitor
from rcg._status import Status
from rcg.manifolds._base import Manifold
from rcg.manifolds._lift import Lift

NEAR_EDGE = 1e-3  # with more room than this, the metric hides nothing that an examination needs
FIRST_LEG = 25  # iterations between two reviews of the chart
LONG_LEG = 200  # a run this slow may be crawling to an edge that is still far
BRISK = 0.05  # one leg's fall against the last; a run that crawls to an edge gives 0.1 to 0.5
SLOW = 0.03  # the gradient after a leg against before; spurious singular values give 0.04 to 1
PATIENCES = 60, 240  # iterations for a stage of the ridge path; and again, if the first try helped
LIFT_ROUNDING = 1e3  # times the error of f: what the lift's floor may add to it
FLOOR_COST = 1e-8  # or this share of the fall so far


class Ending(NamedTuple):
    """Where a descent in one chart ended, and why."""

    finding: Finding
    x: Point
    value: float
    error: float  # of the value


class EdgeDescent(Descent):
    """`chart` is `own` or `lifted`, and `own` again when a run has ended."""

    def __init__(
        self,
        lift: Lift,
        own: Chart,
        manifold: Manifold,
        options: Options,
        monitor: Monitor,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(own, manifold, options, monitor, rng)
        self.lift, self.own = lift, own

    @cached_property
    def lifted(self) -> LiftedChart:
        return LiftedChart(self.lift, self.own, self.options, self.rng)

    @property
    def is_lifted(self) -> bool:
        return self.chart is not self.own

    def is_near_edge(self) -> bool:
        return self.lift.room(self.chart.x) < NEAR_EDGE

    def change_chart(self) -> None:
        previous, self.chart = self.chart, self.own if self.is_lifted else self.lifted
        self.chart.enter(previous.x, previous.objective)
        self.values, self.grad_norm = [self.chart.objective.value], math.inf

    # Which chart has the last word.

    def run(self) -> Finding:
        self.start()
        finding = self.descend_in_both()
        if not self.misses_gtol(finding):
            return finding
        # Only the lifted gradient meets gtol. Go on as far as rounding allows.
        self.change_chart()
        self.lifted.examiner.aim_for(None)
        finding = self.descend_in_both()
        self.lifted.examiner.aim_for(self.options.gtol)
        if not self.misses_gtol(finding):
            return finding
        return findings.MEETS_GTOL_AT_EDGE if self.is_near_edge() else findings.ROUNDING

    def misses_gtol(self, finding: Finding) -> bool:
        gtol = self.options.gtol
        if gtol is None or finding.cause is Cause.FTOL:
            return False
        return finding.success and not self.own.objective.grad_norm <= gtol

    def descend_in_both(self) -> Finding:
        """Descend until one chart is sure, or neither finds a lower point than the other."""
        finding = self.descend()
        while self.is_in_doubt(finding):
            objective = self.chart.objective
            earlier = Ending(finding, self.chart.x, objective.value, objective.errors()[0])
            finding = self.descend_in_other(earlier)
            objective = self.chart.objective
            if not earlier.value - objective.value > objective.errors()[0]:
                if self.overrules(finding, earlier):
                    break
                self.end_at(earlier.x)
                return earlier.finding
            if self.jumps > MOST_JUMPS:
                finding = findings.CRAWLING
                break
        return self.leave_lift(finding) if self.is_lifted else finding

    def is_in_doubt(self, finding: Finding) -> bool:
        """Might the other chart find otherwise?"""
        if finding.is_limit or finding.cause is Cause.UNBOUNDED:
            return False
        if not math.isfinite(self.chart.objective.value):
            return False
        if self.is_lifted:
            return not finding.success
        # Where rounding hides the whole fall of f, the metric has lost its digits too.
        is_blurred = self.chart.objective.errors()[0] > self.fall_so_far()
        return (is_blurred or not finding.is_isolated) and self.is_near_edge()

    def descend_in_other(self, earlier: Ending) -> Finding:
        self.change_chart()
        finding = self.descend()
        if earlier.finding.success and finding.cause is Cause.NO_FALL:
            # The first chart may know of a cancellation in f that this one cannot see.
            objective = self.chart.objective
            objective.accept_noise(max(earlier.error, objective.errors()[0]))
            finding = self.descend()
        self.jumps += 1
        return finding

    def overrules(self, finding: Finding, earlier: Ending) -> bool:
        """Does this chart's finding stand, although it reached no lower point?"""
        if finding.is_limit:
            return True
        objective = self.chart.objective
        allowed = LIFT_ROUNDING * objective.errors()[0] + EPSILON**2 * self.fall_so_far()
        if not objective.value - earlier.value <= allowed:
            return False
        if earlier.finding.success:
            return not earlier.finding.is_sound
        return finding.success and (finding.is_sound or self.is_lifted)

    def leave_lift(self, finding: Finding) -> Finding:
        objective = self.own.objective
        if finding.success and self.lifted.leans_on_floor(objective.first_value):
            finding = findings.UNBOUNDED_AT_EDGE
        allowed = self.highest_equal_value()
        self.end_at(self.chart.x)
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

    # What an edge adds to the steps of a descent.

    def start(self) -> None:
        super().start()
        self.leg = FIRST_LEG
        self.grad_norm = math.inf  # after the last leg in this chart
        has_factors = length(self.lift.factors(self.chart.x)) > 0
        self.patiences = list(PATIENCES) if has_factors else []

    def descend(self) -> Finding:
        self.values = [math.nan]  # of f after each leg in this chart
        return super().descend()

    def advance(self) -> int:
        """Run the loop in legs, and review the chart after each."""
        while True:
            status = self.iterate(min(self.monitor.nit + self.leg, self.maxiter))
            if status != Status.MAX_ITERATIONS or self.monitor.nit >= self.maxiter:
                return status
            if self.take_twin() or self.take_ridge_path():
                continue
            if (status := self.review()) != RUNNING:
                return status

    def extend(self) -> bool:
        if self.leg > LONG_LEG:
            return False
        self.leg *= 2
        return True

    def accept(self, finding: Finding) -> Finding:
        return findings.GO_ON if self.take_twin() else finding

    def follow(self, way_down: WayDown) -> Finding:
        finding = super().follow(way_down)
        if not (finding.is_final or self.is_lifted) and self.is_near_edge() and self.jumps % 2 == 0:
            self.change_chart()
        return finding

    def end_at(self, x: Point) -> None:
        self.own.objective.count_from(self.chart.objective)
        self.chart = self.own
        super().end_at(x)

    def test_gradient(self, chart: Chart) -> str | None:
        if self.lift.room(self.x0) < NEAR_EDGE:
            return None  # differences prove nothing there
        self.own.objective.count_from(chart.objective)
        fault = super().test_gradient(self.own)
        chart.objective.count_from(self.own.objective)
        return fault

    # Which chart the next leg runs in.

    def review(self) -> int:
        """Stay in a chart while the run converges briskly there, or is far from the edge.

        Return a status other than RUNNING to have x examined.
        """
        value, error = self.chart.objective.value, self.chart.objective.errors()[0]
        self.values.append(value)
        if not (self.is_lifted or self.is_near_edge()):
            if self.leg > LONG_LEG:
                self.take_newton_steps()
            self.leg *= 2
        elif self.values[-2] - value <= error and self.options.gtol is None:
            return Status.LINE_SEARCH_FAILED
        elif len(self.values) >= 3:
            first, second = self.values[-3:-1]
            if second - value > BRISK * (first - second) + error:
                self.take_next_chart()
        return RUNNING

    def take_next_chart(self) -> None:
        """The own chart, the damped lift, then the plain one, for a cost curved in the factors."""
        if self.is_lifted:
            self.take_newton_steps()
        if self.is_lifted and self.lifted.damped.is_on:
            self.lifted.damped.switch(False)
            self.values = [self.chart.objective.value]
        else:
            self.leg += self.leg // 3
            self.change_chart()

    def take_newton_steps(self) -> None:
        """Spend as many calls on them as two legs cost. They never crawl to an edge."""
        for _ in range(min(6 * self.leg // self.chart.objective.geometry.size, FIRST_LEG)):
            if self.limit_reached():
                return
            if not ((way_down := self.chart.examiner.newton_step()) and self.jump(way_down)):
                return

    def take_twin(self) -> bool:
        """Go on from a twin of the lifted point, unless f tells the two apart."""
        if not self.is_lifted or self.jumps >= MOST_JUMPS:
            return False
        objective = self.lifted.objective
        twin = self.lift.twin(objective.x)
        if twin is None or not objective.sample(twin, False)[0] <= self.highest_equal_value():
            return False
        self.jumps += 1
        self.lifted.enter(self.lift.down(twin), objective)
        return True

    def take_ridge_path(self) -> bool:
        """In a slow run, shrink the factors and let them grow again. Go there if f is lower."""
        if not self.patiences:
            return False
        objective, maxtime = self.chart.objective, self.options.maxtime
        before, self.grad_norm = self.grad_norm, objective.grad_norm
        if not self.grad_norm > SLOW * before:
            return False
        source = self.lifted.objective
        source.count_from(objective)
        clock = Monitor(maxtime and maxtime - self.monitor.seconds, None, None, False)
        path = RidgePath(self.lift, source, clock, self.maxiter - self.monitor.nit)
        y = path.follow(self.lift.up(self.chart.x), self.patiences.pop(0), self.rng)
        is_lower = source.sample(y, False)[0] < objective.value - objective.errors()[0]
        objective.count_from(source)
        if not is_lower:
            self.patiences.clear()
            return False
        self.chart.enter(self.lift.down(y), source)
        self.values, self.grad_norm = [objective.value], objective.grad_norm
        self.monitor.count_jump()
        self.report()
        return True
