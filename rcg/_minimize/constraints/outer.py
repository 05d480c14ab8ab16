"""The method of multipliers on a manifold (Liu and Boumal, 2020).

Each round minimises the augmented Lagrangian loosely, and then takes its slopes as the multipliers.
Once the gaps have closed, a run goes to the end and is examined like any other minimum.
"""

import math
from typing import Any

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.constraints import findings
from rcg._minimize.constraints.face import Face
from rcg._minimize.constraints.faults import wrong_jacobian
from rcg._minimize.constraints.feasibility import Feasibility
from rcg._minimize.constraints.lagrangian import RunawayError
from rcg._minimize.constraints.penalties import Penalties
from rcg._minimize.constraints.scales import Yardstick, curvature_of, extent_of
from rcg._minimize.constraints.subproblem import Subproblem
from rcg._minimize.descent import RUNAWAY, default_maxiter
from rcg._minimize.objective import ROUNDINGS
from rcg._minimize.run import Outcome
from rcg._minimize.squares.residuals import norm
from rcg._minimize.stopping.findings import (
    GO_ON,
    NOT_FINITE_AHEAD,
    NOT_FINITE_HERE,
    UNBOUNDED,
    Cause,
    Finding,
)
from rcg._run import attach_result
from rcg._status import Status

LOOSENESS = 0.03  # the share of its first gradient that a loose round leaves
RELIABLE = 0.3  # of the gradient that would spoil an update of the multipliers
FIRST_STEPS = 100  # of a loose round, after which it is reviewed
NEARLY = 1e-6  # of x: how near the minimiser may seem before a run goes to the end
MOVED = 0.1  # of x, after which the scales are measured anew
FENCE = 10  # times the size of x or of its gaps: a wider gap is a runaway
MOST_ROUNDS, MOST_RUNAWAYS, MOST_RETRIES = 500, 20, 2
STUCK_ROUNDS = 3  # before a feasible point is sought
STIFF_GROWTH = 20  # of the penalties, from which a slow round is blamed on them
TIGHTENING, MOST_TIGHTENINGS = 0.03, 5  # of the gaps, where landing on the limits costs too much
ROUNDING_MARGIN = 10
RETURN = 1e-4  # of the gradient after a nudge, by which x has come back


class Multipliers:
    """Runs from the objective's iterate, once."""

    def __init__(self, inner: Subproblem) -> None:
        self.inner, self.sides, self.objective = inner, inner.sides, inner.objective
        self.options, self.monitor, self.rng = inner.options, inner.monitor, inner.rng
        self.yardstick = Yardstick(self.sides, self.rng)
        self.feasibility = Feasibility(
            inner.manifold, self.sides, self.yardstick, self.monitor, self.options.maxtime
        )
        self.y, self.penalties = np.zeros(len(self.sides.lower)), Penalties(len(self.sides.lower))
        self.x0, self.first_value = self.objective.flat_x, math.nan
        self.calibrated_at: Array | None = None
        self.examined: tuple[Array, Finding] | None = None
        self.most_steps = FIRST_STEPS
        self.tightenings = self.runaways = self.retries = 0

    def run(self, is_free: bool = False) -> Outcome:
        try:
            finding = self.diagnose(self.iterate())
        except KeyboardInterrupt as interrupt:
            attach_result(interrupt, self.fields(), self.options, self.monitor)
            raise
        fields = self.fields()
        fields["fun"] = self.inner.cost()
        self.monitor.amend_last_row(fields["fun"], fields["grad_norm"], fields["nfev"])
        return Outcome(finding, fields)

    def iterate(self) -> Finding:
        for _ in range(MOST_ROUNDS):
            x = self.objective.flat_x
            try:
                finding = self.round(x)
            except RunawayError:
                finding = self.retreat(x)
            if finding.is_final:
                return finding
        return findings.UNSETTLED

    def round(self, x: Array) -> Finding:
        inner, objective = self.inner, self.objective
        if not self.prepare(x):
            return NOT_FINITE_HERE
        status = inner.approach(LOOSENESS * objective.grad_norm, self.most_steps)
        if limit := self.limit_reached():
            return limit
        if norm(objective.flat_x) > RUNAWAY * extent_of(x):  # the whole solver can name that
            inner.place(x)
        elif status == Status.MAX_ITERATIONS:
            return self.hear_of_slow_round()
        elif status == Status.CONVERGED or self.is_near():
            return self.update(status == Status.CONVERGED)
        finding = inner.run(self.options._replace(gtol=None, ftol=None, escape_saddles=False))
        return self.update(False) if finding.success else self.retry(finding)

    def prepare(self, x: Array) -> bool:
        """Set the round's Lagrangian, and say whether it is finite."""
        inner, objective, penalty = self.inner, self.objective, self.sides.penalty
        penalty.fence = math.inf
        if self.calibrated_at is None or norm(x - self.calibrated_at) > MOVED * extent_of(x):
            self.calibrate(x)
        inner.assign(self.y, self.penalties.values)
        inner.refresh()
        self.sides.evaluate(x)
        typical = self.penalties.stiffness * self.penalties.growth.max() * extent_of(x) ** 2
        penalty.fence = FENCE**2 * max(self.sides.energy, typical)
        penalty.start_value = objective.value
        return math.isfinite(objective.value) and math.isfinite(objective.grad_norm)

    def calibrate(self, x: Array) -> None:
        self.scales, self.calibrated_at = self.yardstick.at(x), x
        self.inner.assign(0 * self.y, np.full_like(self.y, 1e-290))  # which leaves the cost alone
        self.inner.refresh()
        if math.isnan(self.first_value):
            self.first_value = self.inner.cost()
        curvature = curvature_of(self.objective, self.sides.gather("weights"), self.rng)
        self.penalties.calibrate(curvature, self.scales.norms)
        self.inner.suggest_curvature(curvature)

    def limit_reached(self) -> Finding | None:
        maxiter = self.options.maxiter
        if self.monitor.was_called_off:
            return Finding(Status.CALLBACK)
        if self.monitor.nit >= (default_maxiter(len(self.x0)) if maxiter is None else maxiter):
            return Finding(Status.MAX_ITERATIONS)
        return Finding(Status.MAX_TIME) if self.monitor.is_overdue() else None

    def hear_of_slow_round(self) -> Finding:
        self.most_steps *= 2
        if self.penalties.growth.max() >= STIFF_GROWTH:
            self.inner.factorise_rows()
        return GO_ON

    def retreat(self, x: Array) -> Finding:
        self.inner.place(x)
        self.penalties.raise_all()
        self.runaways += 1
        return UNBOUNDED if self.runaways == MOST_RUNAWAYS else GO_ON

    def retry(self, failure: Finding) -> Finding:
        """Outside the limits a cost may have poles. Start again, with firmer penalties."""
        x = self.objective.flat_x
        if failure.is_limit or self.retries == MOST_RETRIES or self.feasibility.holds_at(x):
            return failure
        self.retries += 1
        self.start_from(self.x0)
        return GO_ON

    def start_from(self, x: Array) -> None:
        self.y = np.zeros_like(self.y)
        self.penalties.start_again()
        self.inner.place(x)

    def update(self, may_be_inexact: bool) -> Finding:
        """Take the slopes as the multipliers, or else finish."""
        sides, x, grad_norm = self.sides, self.objective.flat_x, self.objective.grad_norm
        sides.evaluate(x)
        gaps, slopes = sides.gather("gaps"), sides.gather("slopes")
        if self.are_closed():
            self.y = slopes
            return self.finish() if self.is_near() or not may_be_inexact else GO_ON
        # Rockafellar's test: the fall still to come is small beside what the update would gain.
        gain = math.sqrt(self.penalties.stiffness) * math.sqrt(abs(sides.energy))
        if may_be_inexact and grad_norm > RELIABLE * gain:
            return GO_ON
        self.y = slopes
        self.penalties.review(gaps)
        return self.restore(x) if self.penalties.stuck_rounds == STUCK_ROUNDS else GO_ON

    def is_near(self) -> bool:
        extent = extent_of(self.objective.flat_x)
        return self.objective.grad_norm <= NEARLY * self.penalties.stiffness * extent

    def negligible_fall(self) -> float:
        """Where f and its terms all vanish, it has no rounding error, but the run has a scale."""
        objective, x = self.objective, self.objective.flat_x
        scale = self.penalties.stiffness * self.yardstick.least_size(x) ** 2
        scale = min(scale, abs(self.first_value - objective.value))
        error = ROUNDING_MARGIN * objective.errors()[0] + EPSILON * scale
        return max(error, (self.options.ftol or 0) * abs(objective.value))

    def are_closed(self) -> bool:
        """The gaps must be narrow in the rows' own units, and cheap in those of f."""
        sides, x = self.sides, self.objective.flat_x
        sides.evaluate(x)
        gaps, tightness = np.abs(sides.gather("gaps")), TIGHTENING**self.tightenings
        share = tightness * self.inner.solver.problem.watch.tolerance
        if not np.all(gaps <= self.scales.allowed(share)):
            return False
        is_cheap = sides.energy <= tightness**2 * self.negligible_fall()
        return is_cheap or bool(np.all(gaps <= self.scales.allowed(ROUNDINGS * EPSILON)))

    def finish(self) -> Finding:
        """Have x examined, unless it is where it was the last time, and then land."""
        inner, x = self.inner, self.objective.flat_x
        self.scales = self.yardstick.at(x)
        inner.assign(self.y, self.penalties.values)
        face, finding = Face(self.sides, x, self.scales), self.known_finding(x)
        if finding is None:
            with face.holding():
                if not (finding := inner.run(self.options)).success:
                    return finding
                is_closed = self.are_closed()
            self.examined = self.objective.flat_x, finding
            if not (is_closed and self.are_closed()):
                return GO_ON
        else:
            inner.refresh()
        if self.options.escape_saddles and self.falls_off(face):
            return GO_ON
        return self.limit_reached() or self.land(finding)

    def known_finding(self, x: Array) -> Finding | None:
        if self.examined is None or self.options.gtol is not None:
            return None
        place, finding = self.examined
        return finding if norm(x - place) <= NEARLY * self.yardstick.least_size(x) else None

    def falls_off(self, face: Face) -> bool:
        """Is there a way down that leaves some of the limits? If not, x stays."""
        inner, objective = self.inner, self.objective
        if (u := face.nudge(self.rng)) is None:
            return False
        x, level = objective.flat_x, objective.value - self.negligible_fall()
        inner.assign(self.y, self.penalties.values)
        inner.refresh()
        objective.project(u)
        if objective.move_along(1, u):
            inner.solver.approach(RETURN * objective.grad_norm, self.most_steps)
            if objective.value < level:
                self.examined = None
                return True
        inner.place(x)
        inner.refresh()
        return False

    def land(self, examined: Finding) -> Finding:
        """Move onto the limits, and succeed if the cost there is as low as the Lagrangian.

        The Lagrangian's minimum is a lower bound on f over the feasible points nearby.
        """
        inner, objective, x = self.inner, self.objective, self.objective.flat_x
        bound, allowed, grad_norm = objective.value, self.negligible_fall(), objective.grad_norm
        self.sides.evaluate(x)
        self.y = self.sides.gather("slopes")
        point = self.feasibility.landing(x, self.scales.norms)
        if point is not None and self.feasibility.holds_at(point):
            self.settle_at(point)
            move = norm(point - x)
            is_level = abs(inner.cost() - bound) <= allowed + grad_norm * move
            is_same = move <= ROUNDINGS * EPSILON * max(norm(x), self.yardstick.least_size(x))
            gtol = self.options.gtol if examined.cause is Cause.GTOL else None
            if (is_level or is_same) and objective.grad_norm <= (gtol or math.inf):
                return findings.SOLVED_WITH_L1 if self.sides.has_only_l1 else findings.SOLVED
            inner.place(x)
        self.tightenings += 1
        return findings.UNSETTLED if self.tightenings > MOST_TIGHTENINGS else GO_ON

    def settle_at(self, x: Array) -> None:
        """Evaluate f + y·c, by penalties too weak to show."""
        self.sides.penalty.fence = math.inf
        self.inner.place(x)
        self.inner.assign(self.y, EPSILON * self.penalties.base)
        self.inner.refresh()

    def restore(self, x: Array) -> Finding:
        """The gaps do not close. Go on from a feasible point, or end for lack of one."""
        self.penalties.stuck_rounds = 0
        if self.feasibility.holds_at(x):  # then it is a multiplier that has far to go
            return GO_ON
        search = self.feasibility.search([x, self.x0], self.scales.norms)
        if search.is_feasible or search.is_least:
            self.start_from(search.x)
        if limit := self.limit_reached():
            return limit
        if search.is_feasible or not search.is_least:
            return GO_ON
        return findings.infeasible(self.sides, search.x, self.scales.norms)

    def diagnose(self, finding: Finding) -> Finding:
        """Name the cause of a failure, and leave the caller's cost evaluated at the iterate."""
        sides, x = self.sides, self.objective.flat_x
        if not finding.success:
            self.settle_at(x)
        if finding.is_limit:
            return finding
        weights = self.y if finding.success else 1 / self.scales.norms
        if fault := wrong_jacobian(sides, x, weights, self.rng):
            is_finite = finding.status != Status.NOT_FINITE
            return Finding(Status.STALLED if is_finite else Status.NOT_FINITE, fault)
        if finding.status == NOT_FINITE_AHEAD.status and self.monitor.nit and not sides.has_only_l1:
            return finding.with_remark(findings.OUTSIDE)
        return finding

    def fields(self) -> dict[str, Any]:
        multipliers = self.sides.split(self.y, self.objective.flat_x)
        return self.inner.solver.fields() | {"multipliers": multipliers}
