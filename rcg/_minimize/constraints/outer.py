"""The method of multipliers on a manifold (Liu and Boumal, 2020).

Each round minimises the augmented Lagrangian loosely, and then takes its slopes as the multipliers.
Once the gaps have closed, a round runs to the end and is examined like any other minimum.
"""

import math
from typing import Any

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.constraints.faults import wrong_jacobian
from rcg._minimize.constraints.feasibility import Feasibility
from rcg._minimize.constraints.lagrangian import Lagrangian, RunawayError
from rcg._minimize.constraints.penalties import Penalties
from rcg._minimize.constraints.scales import FEASIBLE, Yardstick, curvature_of, extent_of
from rcg._minimize.constraints.subproblem import Subproblem
from rcg._minimize.descent import RUNAWAY, default_maxiter
from rcg._minimize.run import Outcome
from rcg._minimize.squares.residuals import norm
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.findings import Cause, Finding
from rcg._run import attach_result
from rcg._status import Status

LOOSENESS = 0.1  # the share of its first gradient that a loose round leaves
FIRST_STEPS = 100  # of a loose round, after which it is reviewed
NEARLY = 1e-6  # of x: how near the minimiser may seem before a round runs to the end
MOVED = 0.1  # of x, after which the scales are measured anew
FENCE = 10  # times the size of x or of its gaps: a wider gap is a runaway
MOST_ROUNDS, MOST_RUNAWAYS = 200, 20
STUCK_ROUNDS = 3  # before a feasible point is sought
STIFF_GROWTH = 20  # of the penalties, from which a slow round is blamed on them
TIGHTENING, MOST_TIGHTENINGS = 0.03, 5  # of the gaps, where landing on the limits costs too much
ROUNDING_MARGIN = 10

SOLVED = findings.converged("x is feasible, and stationary with multipliers of the right sign")
SOLVED_WITH_L1 = findings.converged("a subgradient vanishes at x")
UNSETTLED = findings.failed(
    "The multipliers do not settle. The constraints may be degenerate at the solution, or have a "
    "kink, or the problem may be too ill-conditioned: centre and scale the variables."
)
OUTSIDE = (
    "The cost is evaluated a little outside the bounds and constraints. Extend it there, or choose "
    "a manifold such as Positive, whose points stay inside."
)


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
        self.x0 = self.objective.flat_x
        self.calibrated_at: Array | None = None
        self.feasible: Array | None = None  # a point that a search has found
        self.most_steps, self.tightenings, self.runaways = FIRST_STEPS, 0, 0
        self.runs_to_end = False

    def run(self, is_free: bool = False) -> Outcome:
        try:
            finding = self.diagnose(self.iterate())
        except KeyboardInterrupt as interrupt:
            attach_result(interrupt, self.fields(), self.options, self.monitor)
            raise
        fields = self.fields() | {"fun": self.value()}
        self.monitor.amend_last_row(fields["fun"], fields["grad_norm"], fields["nfev"])
        return Outcome(finding, fields)

    def iterate(self) -> Finding:
        for _ in range(MOST_ROUNDS):
            x = self.objective.flat_x
            try:
                finding = self.round()
            except RunawayError:
                finding = self.retreat(x)
            if finding.is_final:
                return finding
        return UNSETTLED

    def round(self) -> Finding:
        inner, objective, x = self.inner, self.objective, self.objective.flat_x
        if not self.prepare(x):
            return findings.NOT_FINITE_HERE
        if not self.runs_to_end:
            status = inner.approach(LOOSENESS * objective.grad_norm, self.most_steps)
            if limit := self.limit_reached():
                return limit
            if norm(objective.flat_x) > RUNAWAY * extent_of(x):  # the whole solver can name that
                inner.place(x)
            elif status == Status.MAX_ITERATIONS:
                return self.hear_of_slow_round()
            elif status == Status.CONVERGED:
                return self.update(None)
        finding = inner.run(self.options)
        return self.update(finding) if finding.success else finding

    def prepare(self, x: Array) -> bool:
        """Set the round's Lagrangian, and say whether it is finite."""
        inner, objective, penalty = self.inner, self.objective, self.sides.penalty
        penalty.fence = math.inf
        if self.calibrated_at is None or norm(x - self.calibrated_at) > MOVED * extent_of(x):
            self.scales, self.calibrated_at = self.yardstick.at(x), x
            inner.assign(self.y, self.linear_penalties())
            inner.refresh()
            if not math.isfinite(objective.value):
                return False
            pulls = np.maximum(np.abs(self.y), self.sides.gather("weights")) * self.scales.norms
            curvature = curvature_of(objective, pulls, self.rng)
            self.penalties.calibrate(curvature, self.scales.norms)
            inner.suggest_curvature(curvature)
        inner.assign(self.y, self.penalties.values)
        inner.refresh()
        self.sides.evaluate(x)
        energy = sum(envelope.energy for envelope in self.sides.envelopes)
        typical = self.penalties.stiffness * self.penalties.growth.max() * extent_of(x) ** 2
        penalty.fence, penalty.start_value = FENCE**2 * max(energy, typical), objective.value
        return math.isfinite(objective.value) and math.isfinite(objective.grad_norm)

    def linear_penalties(self) -> Array:
        """So weak that what is left is f + y·c."""
        is_first = self.monitor.nit == 0 and not self.y.any()
        return np.full_like(self.y, 1e-290) if is_first else EPSILON * self.penalties.base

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
        return findings.GO_ON

    def retreat(self, x: Array) -> Finding:
        self.inner.place(x)
        self.penalties.raise_all()
        self.runaways += 1
        return findings.UNBOUNDED if self.runaways == MOST_RUNAWAYS else findings.GO_ON

    def update(self, examined: Finding | None) -> Finding:
        """Take the slopes as the multipliers, and choose the next round."""
        sides, x, grad_norm = self.sides, self.objective.flat_x, self.objective.grad_norm
        sides.evaluate(x)
        gaps, slopes = sides.gather("gaps"), sides.gather("slopes")
        if examined or self.are_closed(gaps):
            self.scales = self.yardstick.at(x)
        is_closed = self.are_closed(gaps)
        if is_closed and examined:
            return self.land(slopes, examined)
        self.y = slopes
        is_near = grad_norm <= NEARLY * self.penalties.stiffness * extent_of(x)
        self.runs_to_end = is_closed and is_near
        if not is_closed and self.penalties.review(gaps, grad_norm):
            self.inner.hear_of_growth()
        if self.penalties.stuck_rounds == STUCK_ROUNDS:
            return self.restore(x)
        return findings.GO_ON

    def are_closed(self, gaps: Array) -> bool:
        share = self.inner.solver.problem.watch.tolerance * TIGHTENING**self.tightenings
        return bool(np.all(np.abs(gaps) <= self.scales.allowed(share)))

    def land(self, slopes: Array, examined: Finding) -> Finding:
        """Move onto the limits, and succeed if the cost there is as low as the Lagrangian.

        The Lagrangian's minimum is a lower bound on f over the feasible points nearby.
        """
        inner, objective, x = self.inner, self.objective, self.objective.flat_x
        bound, error, grad_norm = objective.value, objective.errors()[0], objective.grad_norm
        point = self.feasibility.landing(x, self.scales.norms)
        self.y = slopes
        if point is not None and self.feasibility.holds_at(point):
            self.settle_at(point)
            move = np.abs(point - x)
            allowed = max(ROUNDING_MARGIN * error, (self.options.ftol or 0) * abs(bound))
            allowed += (
                (grad_norm + objective.grad_norm) * norm(move) * (move.max() <= self.grain(x))
            )
            gtol = self.options.gtol if examined.cause is Cause.GTOL else None
            if abs(self.value() - bound) <= allowed and objective.grad_norm <= (gtol or math.inf):
                return SOLVED_WITH_L1 if self.sides.has_only_l1 else SOLVED
            inner.place(x)
        self.tightenings += 1
        self.runs_to_end = False
        return self.limit_reached() or (
            UNSETTLED if self.tightenings > MOST_TIGHTENINGS else findings.GO_ON
        )

    def grain(self, x: Array) -> float:
        """A move that is negligible, whatever it does to a cost that has no rounding error."""
        return FEASIBLE * self.yardstick.least_size(x)

    def settle_at(self, x: Array) -> None:
        self.sides.penalty.fence = math.inf
        self.inner.place(x)
        self.inner.assign(self.y, self.linear_penalties())
        self.inner.refresh()

    def value(self) -> float:
        """The caller's cost, just after an evaluation at the iterate."""
        assert isinstance(self.objective.cost, Lagrangian)
        return self.objective.cost.last_cost + self.sides.l1_term(self.objective.flat_x)

    def restore(self, x: Array) -> Finding:
        """The gaps do not close. Go on from a feasible point, or end for lack of one."""
        self.penalties.stuck_rounds = 0
        if self.feasibility.holds_at(x):  # then it is a multiplier that has far to go
            return findings.GO_ON
        search = self.feasibility.search([x, self.x0], self.scales.norms)
        if search.is_feasible or search.is_least:
            self.y, self.penalties.distance = np.zeros_like(self.y), math.inf
            self.inner.place(search.x)
        if limit := self.limit_reached():
            return limit
        if search.is_feasible or not search.is_least:
            return findings.GO_ON
        violations = self.sides.violations(search.x)
        worst = int(np.argmax(violations / self.scales.norms))
        caveat = "" if self.sides.is_convex else ", as far as local searches show"
        return Finding(
            Status.INFEASIBLE,
            f"The constraints cannot be met{caveat}. Where their violation is least, the worst is "
            f"{self.sides.name_of(worst)}, by {violations[worst]:.3g}.",
        )

    def diagnose(self, finding: Finding) -> Finding:
        """Name the cause of a failure, and leave the caller's cost evaluated at the iterate."""
        sides, x = self.sides, self.objective.flat_x
        if not finding.success:
            sides.evaluate(x)
            if finding.status != Status.INFEASIBLE and np.isfinite(sides.gather("slopes")).all():
                self.y = sides.gather("slopes")
            self.settle_at(x)
        if finding.is_limit:
            return finding
        weights = self.y if finding.success else 1 / self.scales.norms
        if fault := wrong_jacobian(sides, x, weights, self.rng):
            is_finite = finding.status != Status.NOT_FINITE
            return findings.failed(fault) if is_finite else Finding(Status.NOT_FINITE, fault)
        if finding == findings.NOT_FINITE_AHEAD and not sides.has_only_l1:
            return finding.with_remark(OUTSIDE)
        return finding

    def fields(self) -> dict[str, Any]:
        multipliers = self.sides.split(self.y, self.objective.flat_x)
        return self.inner.solver.fields() | {"multipliers": multipliers}
