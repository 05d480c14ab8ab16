"""From multipliers that have settled to a success: examine x, and land it on its limits."""

import math

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.constraints import findings
from rcg._minimize.constraints.face import Face
from rcg._minimize.constraints.state import NEARLY, State
from rcg._minimize.constraints.submanifold import Submanifold, is_affordable
from rcg._minimize.objective import ROUNDINGS
from rcg._minimize.stopping.findings import GO_ON, Cause, Finding
from rcg._minimize.vectors import norm
from rcg._status import Status

TIGHTENING, TIGHTEST = 0.03, 1e-8  # of the gaps, where landing on the limits costs too much
RETURN, RETURN_STEPS = 1e-4, 200  # of the gradient after a nudge, by which x has come back
SNAP = 30  # times the gaps' tolerance: an entry so near a limit or the kink is put there
MOST_POLISHES = 4


class Finisher:
    """Each step returns a final finding, or leaves the state ready for another round."""

    def __init__(self, state: State) -> None:
        self.state, self.inner, self.sides = state, state.inner, state.sides
        self.objective, self.options = state.objective, state.inner.options
        self.examined: tuple[Array, Finding] | None = None
        self.polishes = 0

    def finish(self) -> Finding:
        """Have x examined, unless it is where it was the last time."""
        state = self.state
        state.prepare()
        face = self.face()
        if (finding := self.known_finding()) is None:
            with face.holding():
                finding = self.inner.run(self.options)
                is_closed = finding.success and state.are_closed()
            if finding.status == Status.STALLED and finding.cause is not Cause.UNBOUNDED:
                polished = self.polish()  # which stiff penalties do not hinder
                return polished if polished.is_final else finding
            if not finding.success:
                return finding
            self.examined = state.x, finding
            if not (is_closed and state.are_closed()):
                return self.polish() if self.has_drifted(face) else GO_ON
        if self.options.escape_saddles and self.falls_off(face):
            return GO_ON
        return state.limit_reached() or self.land(finding)

    def face(self) -> Face:
        state = self.state
        state.scales = state.yardstick.at(state.x)
        return Face(self.sides, state.x, state.scales)

    def known_finding(self) -> Finding | None:
        if self.examined is None or self.options.gtol is not None:
            return None
        (place, finding), x = self.examined, self.state.x
        return finding if norm(x - place) <= NEARLY * self.state.yardstick.least_size(x) else None

    def has_drifted(self, face: Face) -> bool:
        size = self.state.yardstick.least_size(face.x)
        return norm(self.state.x - face.x) > math.sqrt(NEARLY) * size

    def polish(self) -> Finding:
        """Minimise with the touched limits as part of the manifold, if they are few enough."""
        state, inner, x, y = self.state, self.inner, self.state.x, self.state.y
        if self.polishes == MOST_POLISHES or inner.is_near_edge():
            return GO_ON
        state.prepare()
        face = self.face()
        if not is_affordable(face.is_touched, len(x)):
            return GO_ON
        self.polishes += 1
        manifold = Submanifold(self.sides, face.is_touched, face.targets, state.scales)
        if not np.isfinite(start := manifold.corrected(x)).all():
            return GO_ON
        with face.holding():
            finding, end = inner.run_on(manifold, start)
            is_valid = finding.success and state.feasibility.holds_at(end)
            inner.place(end if is_valid or finding.is_limit else x)
            if not is_valid:
                return finding if finding.is_limit else GO_ON
            inner.evaluate(y, state.penalties.values)
            state.y = state.slopes()
        state.y[manifold.held] += manifold.multipliers(end, self.objective.gradient)
        state.penalties.distance = math.inf
        state.prepare()
        if not (state.are_closed() and self.is_stationary(finding)):
            return GO_ON
        self.examined = end, finding
        if self.polishes == 1 and self.options.escape_saddles and self.falls_off(self.face()):
            return GO_ON
        return state.limit_reached() or self.land(finding)

    def is_stationary(self, finding: Finding) -> bool:
        """A stiff penalty makes a large gradient promise only a small fall, so ask without it."""
        state, grad_norm = self.state, self.objective.grad_norm
        if finding.cause is Cause.GTOL:
            return grad_norm <= (self.options.gtol or 0)
        allowed = math.sqrt(state.penalties.stiffness) * math.sqrt(state.negligible_fall())
        return state.is_near() or grad_norm <= allowed + self.objective.errors()[1]

    def falls_off(self, face: Face) -> bool:
        """Is there a way down that leaves some of the limits? If not, x stays."""
        state, inner, objective = self.state, self.inner, self.objective
        if (u := face.nudge(inner.rng)) is None:
            return False
        x, level = state.x, objective.value - state.negligible_fall()
        state.prepare()
        objective.project(u)
        if objective.move_along(1, u):
            inner.solver.approach(RETURN * objective.grad_norm, RETURN_STEPS)
            if objective.value < level:
                self.examined = None
                return True
        inner.place(x)
        state.prepare()
        return False

    def land(self, examined: Finding) -> Finding:
        """Move onto the limits, and succeed if the cost there is as low as the Lagrangian.

        The Lagrangian's minimum is a lower bound on f over the feasible points nearby.
        """
        state, objective, x = self.state, self.objective, self.state.x
        bound, allowed, grad_norm = objective.value, state.negligible_fall(), objective.grad_norm
        state.y, least = state.slopes(), state.yardstick.least_size(x)
        point = state.feasibility.landing(x, state.scales.norms, SNAP * state.tolerance * least)
        if point is not None and state.feasibility.holds_at(point):
            state.settle_at(point)
            move = norm(point - x)
            is_level = abs(self.inner.cost() - bound) <= allowed + grad_norm * move
            is_same = move <= ROUNDINGS * EPSILON * max(norm(x), least)
            if (is_level or is_same) and self.is_stationary(examined):
                return findings.SOLVED_WITH_L1 if self.sides.has_only_l1 else findings.SOLVED
            self.inner.place(x)
        state.tightness *= TIGHTENING
        return findings.UNSETTLED if state.tightness < TIGHTEST else GO_ON
