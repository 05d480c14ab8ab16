"""How far does f lie above the local minimum? An estimate for `ftol`, from the quadratic model."""

import math
from functools import cached_property

from rcg._arrays import Array
from rcg._minimize.curvature.noise import norm
from rcg._minimize.stopping.examination import Examination
from rcg._minimize.stopping.model import NewtonStep
from rcg._minimize.stopping.saddles import Escape
from rcg._minimize.stopping.scan import WayDown

MARGIN = 4  # between the estimate and what is allowed
SOFTER = 10  # the least curvature may be so far below the least that a probe met
LOOSEST = 0.1  # of a solve's residual, relative to ‖g‖
SHORT_SOLVE = 10  # steps
BEYOND = 4  # the model must hold this many times as far as its minimiser is
MISFIT = 0.25  # of the rise that the model predicts there


class Excess:
    """`way_down` is a step that came to light, and showed that too much is left."""

    def __init__(self, examination: Examination, allowed: float) -> None:
        self.examination, self.objective = examination, examination.objective
        self.target = allowed / MARGIN
        self.way_down: WayDown | None = None

    def is_allowed(self) -> bool:
        examination = self.examination
        if not (examination.is_sound and examination.error < self.target):
            return False
        examination.stops_short = True
        if not self.estimate <= self.target or self.newton.is_gaining:
            self.way_down = examination.follow_newton(self.newton)
            return False
        if not self.is_quadratic_along(self.newton.step):
            return False
        if examination.probe.is_definite:
            return self.is_quadratic_along(examination.probe.softest)
        return self.is_flat_otherwise()

    def is_plainly_too_large(self) -> bool:
        """Does a short solve already promise more than is allowed?"""
        newton = self.examination.begin_solve(self.objective.gradient)
        newton.solve(max(self.examination.allowance, SHORT_SOLVE), self.target)
        return not newton.fall <= self.target

    @cached_property
    def least(self) -> float:
        """A bound on the curvature from below, or 0 if the probe found none."""
        probe = self.examination.probe
        return probe.least / SOFTER if probe.is_definite else 0

    @cached_property
    def newton(self) -> NewtonStep:
        examination, target = self.examination, self.target
        slope = min(math.sqrt(self.least) * math.sqrt(target), LOOSEST * examination.grad_norm)
        newton = examination.begin_solve(self.objective.gradient, slope=slope, fall=target)
        newton.solve(limit := examination.budget, target)
        while newton.fall <= target < newton.outlook:
            newton.solve(limit := 2 * limit, target)
        return newton

    @cached_property
    def estimate(self) -> float:
        """The model's fall, and the r²/2λ that the solve's residual r may hide."""
        residual = self.newton.residual_norm
        return self.newton.outlook + (residual / self.least * residual / 2 if self.least else 0)

    def is_quadratic_along(self, u: Array | None) -> bool:
        """Do values bear the model out? A curved valley may fall far more than it promises."""
        objective, examination = self.objective, self.examination
        if u is None or not 0 < (length := norm(objective, u)) < math.inf:
            return False
        u = u / length
        if not (curvature := examination.hessian.curvature_along(u)) > 0:
            return False
        rise = BEYOND**2 * max(self.estimate, examination.error)
        distance, slope = math.sqrt(2 * rise / curvature), objective.inner(objective.gradient, u)
        return all(
            abs(objective.value_along(t, u) - objective.value - slope * t - rise) <= MISFIT * rise
            for t in (distance, -distance)
        )

    def is_flat_otherwise(self) -> bool:
        """Are the directions without positive curvature flat, rather than the side of a saddle?"""
        examination = self.examination
        escape = Escape(examination, None)
        self.way_down = examination.follow_slide(self.newton) or escape.by_values()
        if self.way_down and self.way_down.fall > self.target:
            return False
        # A valley may bend away from any line, and keep its slope and curvature across all of x.
        across, bend = max(examination.extent, 1), max(-escape.deepest.least, 0)
        return (self.newton.slide_slope + bend * across / 2) * across <= self.target
