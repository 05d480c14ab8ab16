"""Find a way down from a stationary point, along its least curvature."""

import math

from rcg._minimize.curvature.noise import norm
from rcg._minimize.stopping.examination import NOISE_MARGIN, SHORT_STEP, Examination
from rcg._minimize.stopping.model import CurvatureProbe
from rcg._minimize.stopping.scan import GROWTH, WayDown

CURVATURE_MISMATCH = 0.2  # between values and gradients, beyond which the gradient is checked
CHANCES = 30  # random lines, of a few values each


class Escape:
    def __init__(self, examination: Examination, gtol: float | None) -> None:
        self.examination, self.objective = examination, examination.objective
        self.gtol, self.deepest = gtol or 0.0, examination.probe
        self.first = max(
            SHORT_STEP * examination.reach, examination.noise.share * examination.extent
        )
        self.doubts_gradient = False  # f's values belie the curvature that gradients show

    def by_values(self) -> WayDown | None:
        probe, noise = self.examination.probe, self.examination.noise
        if probe.is_definite and self.rises_both_ways(probe):
            return None
        blur = self.examination.flat
        # A probe ends at the first curvature that is not positive, which may be too weak to show
        # in f. A shifted one passes it by.
        while not (way_down := self.follow(probe)) and blur < probe.blur < noise.stiffness:
            blur, probe = probe.blur, self.examination.probe_below(probe.blur)
            if probe.least < self.deepest.least:
                self.deepest = probe
        return way_down or self.by_chance()

    def by_chance(self) -> WayDown | None:
        """A start such as 0 gives differences no scale, and they may show no curvature at all."""
        examination = self.examination
        if not (self.objective.by_differences and examination.is_start):
            return None
        for _ in range(CHANCES):
            u = examination.rng.standard_normal(self.objective.geometry.size)
            self.objective.project(u)
            if not 0 < (length := norm(self.objective, u)) < math.inf:
                return None
            if way_down := examination.scan(u / length, self.first, 0, self.gtol):
                return way_down
        return None

    def rises_both_ways(self, probe: CurvatureProbe) -> bool:
        if (u := probe.softest) is None:
            return True
        objective, first, error = self.objective, self.first, self.examination.error
        rises = [objective.value_along(t, u) - objective.value for t in (first, -first)]
        if min(rises) * CURVATURE_MISMATCH > error:
            ratio = sum(rises) / first / (probe.least * first)
            self.doubts_gradient = abs(ratio - 1) > CURVATURE_MISMATCH
        return min(rises) > error

    def follow(self, probe: CurvatureProbe) -> WayDown | None:
        if (u := probe.softest) is None:
            return None
        examination, first = self.examination, self.first
        # The slope that a negative curvature has where its fall first shows.
        slope = math.sqrt(max(-probe.least, 0) / 2) * math.sqrt(examination.error)
        if self.gtol and -probe.least > examination.flat:  # start where a slope can pass gtol
            first = min(max(first, 4 * self.gtol / -probe.least), examination.extent)
        if self.objective.inner(self.objective.gradient, u) > 0:
            u = -u
        return examination.scan(u, first, slope, self.gtol) or examination.scan(
            -u, first, slope, self.gtol
        )

    def by_slopes(self) -> WayDown | None:
        """Leave by a curved valley, whose fall along a straight line is too small to show in f."""
        examination, objective, u = self.examination, self.objective, self.deepest.softest
        if u is None or not (self.deepest.least < -examination.flat and examination.is_sound):
            return None
        noise = NOISE_MARGIN * (norm(objective, examination.noise.sample) + examination.grad_norm)
        steepest, way_down, distance = -max(noise, self.gtol), None, self.first
        while distance < examination.extent:
            slope = objective.inner(objective.change_along(distance, u), u)
            fall = objective.value - objective.value_along(distance, u)
            if not (slope < noise and fall >= -examination.error):
                break
            if slope < steepest:
                steepest, way_down = slope, WayDown(u, distance, fall)
            distance *= GROWTH
        return way_down
