"""The method of multipliers on a manifold (Liu and Boumal, 2020).

Each round minimises the augmented Lagrangian loosely, and then takes its slopes as the multipliers.
Once the gaps have closed, a run goes to the end and is examined like any other minimum.
"""

import math
from typing import Any

import numpy as np

from rcg._arrays import Array
from rcg._minimize.constraints import findings, splitting
from rcg._minimize.constraints.confined import OutsideError
from rcg._minimize.constraints.faults import wrong_jacobian
from rcg._minimize.constraints.finish import Finisher
from rcg._minimize.constraints.lagrangian import RunawayError
from rcg._minimize.constraints.model import within_domain
from rcg._minimize.constraints.scales import extent_of
from rcg._minimize.constraints.sides import is_on
from rcg._minimize.constraints.state import State
from rcg._minimize.constraints.subproblem import Subproblem
from rcg._minimize.descent import RUNAWAY
from rcg._minimize.run import Outcome
from rcg._minimize.stopping.findings import (
    GO_ON,
    NOT_FINITE_AHEAD,
    NOT_FINITE_HERE,
    UNBOUNDED,
    Cause,
    Finding,
    failed,
)
from rcg._minimize.vectors import norm
from rcg._run import attach_result
from rcg._status import Status

LOOSENESS = 0.03  # the share of its first gradient that a loose round leaves
RELIABLE = 0.3  # of the gradient that would spoil an update of the multipliers
FIRST_STEPS = 100  # of a loose round, after which it is reviewed
MOST_ROUNDS, MOST_RUNAWAYS, MOST_RETRIES = 500, 20, 3
NOISY_SLOPE = 100  # times the mean slope on the way to x. Differences at a distant bound leave 1
STUCK_ROUNDS = 3  # before a feasible point is sought
STIFF_GROWTH = 20  # of the penalties, from which a slow round is blamed on them


class Multipliers:
    """Runs from the objective's iterate, once."""

    def __init__(self, inner: Subproblem) -> None:
        self.inner, self.sides, self.objective = inner, inner.sides, inner.objective
        self.state = State(inner)
        self.penalties, self.finisher = self.state.penalties, Finisher(self.state)
        self.x0, self.most_steps = self.state.x, FIRST_STEPS
        self.runaways = self.retries = 0
        self.was_unbounded, self.may_split = False, splitting.is_suited(self.state)

    def run(self, is_free: bool = False) -> Outcome:
        try:
            finding = self.diagnose(self.iterate())
        except KeyboardInterrupt as interrupt:
            attach_result(interrupt, self.fields(), self.inner.options, self.inner.monitor)
            raise
        fields = self.fields()
        fields["fun"] = self.inner.cost()
        self.inner.monitor.amend_last_row(fields["fun"], fields["grad_norm"], fields["nfev"])
        return Outcome(finding, fields)

    def iterate(self) -> Finding:
        for _ in range(MOST_ROUNDS):
            x = self.state.x
            try:
                finding = self.round(x)
            except RunawayError:
                finding = self.retreat(x)
            except OutsideError:
                finding = self.confine()
            if finding.is_final:
                return finding
        return findings.UNSETTLED

    def round(self, x: Array) -> Finding:
        state, inner = self.state, self.inner
        if not state.prepare():
            return NOT_FINITE_HERE if np.array_equal(x, self.x0) else self.retry(NOT_FINITE_AHEAD)
        if self.may_split:
            self.may_split = False
            splitting.split(state)
            return GO_ON
        status = inner.approach(LOOSENESS * self.objective.grad_norm, self.most_steps)
        if limit := state.limit_reached():
            return limit
        if status != Status.CONVERGED and norm(state.x) > RUNAWAY * extent_of(x):
            inner.place(x)  # from where the whole solver can name that
        elif status == Status.MAX_ITERATIONS:
            return self.adapt_to_slow_round()
        elif status == Status.CONVERGED:
            return self.update(True)
        elif state.is_near():  # rounding has stopped it
            inner.measure_noise()
            return self.update(False)
        finding = inner.run(inner.options._replace(gtol=None, ftol=None, escape_saddles=False))
        return self.update(False) if finding.success else self.retry(finding)

    def adapt_to_slow_round(self) -> Finding:
        self.most_steps *= 2
        if self.penalties.growth.max() >= STIFF_GROWTH:
            self.inner.factorise_rows()
        return GO_ON

    def retreat(self, x: Array) -> Finding:
        """Try again with firmer penalties.

        Where x violates its limits, these also lengthen the first step. So before the cost is
        called unbounded, it has a second series of tries from a feasible point.
        """
        self.inner.place(x)
        self.penalties.raise_all()
        self.runaways += 1
        if self.runaways % MOST_RUNAWAYS:
            return GO_ON
        if self.runaways > MOST_RUNAWAYS or self.state.feasibility.holds_at(x):
            return UNBOUNDED
        return self.restore()

    def confine(self) -> Finding:
        self.inner.confine()
        self.inner.place(self.state.x)
        self.state.calibrated_at = None
        return GO_ON

    def retry(self, failure: Finding) -> Finding:
        """Outside the limits a cost may have poles, and a distant limit passes for none at all.

        So go on with firmer penalties: from the nearest point within the bounds, then from x0.
        """
        state = self.state
        if failure.is_limit or self.was_unbounded:
            return failure
        self.retries += 1
        if state.feasibility.holds_at(state.x):
            self.was_unbounded = failure.cause is Cause.UNBOUNDED
            return GO_ON if self.was_unbounded or self.inner.drop_model() else failure
        if self.retries > MOST_RETRIES:
            search = state.feasibility.search([self.x0], state.scales.norms)
            if search.is_feasible or not search.is_least:
                return failure
            self.start_from(search.x)
            return findings.infeasible(self.sides, search.x, state.scales.norms)
        if self.retries > 1:
            self.inner.drop_model()
        self.inner.confine()
        self.start_from(self.clipped_iterate() if self.retries == 1 else self.x0)
        return GO_ON

    def clipped_iterate(self) -> Array:
        """x, clipped if the cost is confined to its bounds and the manifold allows it."""
        x = self.state.x
        clipped = within_domain(self.sides, x)
        return clipped if is_on(self.inner.manifold, self.objective.geometry, clipped) else x

    def start_from(self, x: Array) -> None:
        self.state.y = np.zeros_like(self.state.y)
        self.state.calibrated_at = None
        self.penalties.start_again()
        self.inner.place(x)

    def update(self, may_be_inexact: bool) -> Finding:
        """Take the slopes as the multipliers, or else finish."""
        state, penalties = self.state, self.penalties
        if state.are_closed():
            state.y = state.slopes()
            if may_be_inexact and not state.is_near():
                return GO_ON
            finding = self.finisher.finish()
            return (
                GO_ON if finding.status == Status.STALLED and self.inner.drop_model() else finding
            )
        # Rockafellar's test: the fall still to come is small beside what the update would gain.
        gain = math.sqrt(penalties.stiffness) * math.sqrt(abs(self.sides.energy))
        if may_be_inexact and self.objective.grad_norm > RELIABLE * gain:
            return GO_ON
        state.y = state.slopes()
        penalties.review(self.sides.gather("gaps"), state.y)
        if penalties.stuck_rounds == STUCK_ROUNDS:
            return self.restore()
        is_erratic = penalties.has_reversed and penalties.growth.max() >= STIFF_GROWTH
        return self.finisher.polish() if is_erratic else GO_ON

    def restore(self) -> Finding:
        """The gaps do not close. Go on from a feasible point, or end for lack of one."""
        state = self.state
        self.penalties.stuck_rounds = 0
        if state.feasibility.holds_at(state.x):  # then it is a multiplier that has far to go
            return GO_ON
        search = state.feasibility.search([state.x, self.x0], state.scales.norms)
        if search.is_feasible or search.is_least:
            self.start_from(search.x)
        if limit := state.limit_reached():
            return limit
        if search.is_feasible or not search.is_least:
            return GO_ON
        return findings.infeasible(self.sides, search.x, state.scales.norms)

    def diagnose(self, finding: Finding) -> Finding:
        """Name the cause of a failure, and leave the caller's cost evaluated at the iterate."""
        state, is_finite = self.state, finding.status != Status.NOT_FINITE
        if not finding.success:
            if finding.status == Status.STALLED and np.isfinite(slopes := state.slopes()).all():
                state.y = slopes
            self.settle()
        if finding.is_limit:
            return finding
        if self.was_unbounded and (not finding.success or self.is_lost_in_noise()):
            return UNBOUNDED
        weights = state.y if finding.success else 1 / state.scales.norms
        if fault := wrong_jacobian(self.sides, state.x, weights, self.inner.rng):
            return Finding(Status.STALLED if is_finite else Status.NOT_FINITE, fault)
        if finding.status == Status.STALLED and finding.cause is not Cause.UNBOUNDED:
            return self.blame_differences() or finding
        if is_finite or not self.sides.blocks or np.array_equal(state.x, self.x0):
            return finding
        return finding.with_remark(findings.OUTSIDE)

    def is_lost_in_noise(self) -> bool:
        """Far away, firm penalties magnify rounding until any gradient passes for noise."""
        rate = self.objective.grad_norm * extent_of(self.state.x)
        return not rate <= NOISY_SLOPE * (self.state.first_value - self.inner.cost())

    def settle(self) -> None:
        """The least violation was sought without the cost, which may be undefined there."""
        try:
            self.state.settle_at(self.clipped_iterate())
        except OutsideError:
            self.inner.confine()
            self.state.settle_at(self.clipped_iterate())

    def blame_differences(self) -> Finding | None:
        """A differenced constraint with a kink would pass for a wrong gradient of the cost."""
        is_blind = self.sides.for_each_row(lambda block: block.is_differenced, False)
        if not (pulls := np.abs(self.state.y * self.state.scales.norms) * is_blind).any():
            return None
        return failed(
            f"No further progress is possible. Perhaps {self.sides.name_of(int(pulls.argmax()))} "
            "has a kink, as abs and max do: write it as several smooth constraints. Otherwise give "
            "its jac, and test the cost's gradient with rcg.check_gradient."
        )

    def fields(self) -> dict[str, Any]:
        multipliers = self.sides.split(self.state.y, self.state.x)
        return self.inner.solver.fields() | {"multipliers": multipliers}
