"""What a model can show of a stationary point: how far f may still fall, and how it curves."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._minimize.models.conjugate import Conjugate
from rcg._minimize.models.damping import FIRST_REMEDY, MOST_REMEDY, REMEDY_GROWTH
from rcg._minimize.models.model import Model
from rcg._minimize.models.solver import ShiftedSolver
from rcg._minimize.stopping.examination import NOISE_MARGIN

TOLERANCES = 1e-6, 0.03  # of a solve, without a factor and with one
MISS_CHANCE = 0.02  # of a direction of negative curvature
MOST_PRODUCTS = 200  # with the true Hessian, in one solve
FLAT = 0.1  # the shift's share of a direction's curvature
INVERSE_ITERATIONS = 8  # towards a negative curvature


class Evidence:
    def __init__(self, model: Model, solver: ShiftedSolver) -> None:
        self.model, self.solver, self.inner = model, solver, model.coordinates.inner
        # Beside a valley of minima, the curvature along it is as far below 0 as g is from 0.
        slope = math.sqrt(abs(self.inner(model.gradient, model.gradient / model.weights)))
        self.blur = max(model.blur(), NOISE_MARGIN * slope / (model.length(model.reaches) or 1))
        self.shift = solver.least_shift()  # the least that makes the model definite
        self.is_stationary = False
        self.downhill: Array | None = None  # a direction whose curvature was not clearly positive

    @property
    def is_indefinite(self) -> bool:
        return not self.model.is_convex and self.shift > self.model.least_shift

    def solve(self, b: Array, shift: float, afresh: bool = False) -> Array | None:
        c = self.solver.solve(b, shift, TOLERANCES[self.solver.kept is not None], afresh)
        return c if self.solver.is_complete else None

    def shows_minimum(self, allowed: float, needs_curvature: bool) -> bool:
        """Can f fall by no more than `allowed`?"""
        model = self.model
        if model.is_convex:
            return self.by_gauss_newton(allowed, needs_curvature)
        while (step := self.definite_solve(model.gradient)) is None:
            if self.shift > MOST_REMEDY or not self.solver.is_complete:
                return False
            self.shift = max(REMEDY_GROWTH * self.shift, FIRST_REMEDY)
        self.is_stationary = self.inner(model.gradient, step) / 2 <= allowed
        return self.is_stationary and (self.shift <= self.blur or not needs_curvature)

    def definite_solve(self, b: Array) -> Array | None:
        """Without a factor's inertia, a solve for a random vector shows negative curvature."""
        c, solver = self.solve(b, self.shift, True), self.solver
        if c is None or self.model.is_small or (solver.kept is not None and solver.kept.is_exact):
            return c
        found = solver.solve(self.model.scaled_draw(), self.shift, TOLERANCES[0], True)
        return c if found is not None and solver.is_complete else None

    def by_gauss_newton(self, allowed: float, needs_curvature: bool) -> bool:
        if (step := self.solve(self.model.gradient, self.shift)) is None:
            return False
        fall = self.inner(self.model.gradient, step) / 2
        self.is_stationary = fall <= allowed or self.is_newton_fall_within(allowed)
        if not (self.is_stationary and needs_curvature):
            return self.is_stationary
        if self.curves_where_idle() or not (least := self.least_curvature()) > 0:
            return False
        return not least * allowed < fall <= allowed or self.is_newton_fall_within(least * allowed)

    def curves_where_idle(self) -> bool:
        """The model has no scale for the curvature along a coordinate that r does not depend on."""
        model = self.model
        return bool(
            model.is_idle.any()
            and model.hessian_times(model.is_idle * model.scaled_draw())[model.is_idle].any()
        )

    def with_hessian(self, shift: float, b: Array) -> Conjugate:
        """A solve with the true Hessian, which the model preconditions."""

        def precondition(r: Array) -> Array:
            z = self.solve(r, shift, True)
            return np.full_like(r, np.nan) if z is None else z

        def times(c: Array) -> Array:
            return self.model.hessian_times(c) + shift * self.model.weights * c

        return Conjugate(times, precondition, self.inner, b)

    def is_newton_fall_within(self, allowed: float) -> bool:
        """Where J is nearly singular and r is large, the model promises more than f can give."""
        solve = self.with_hessian(self.shift, self.model.gradient)
        limit = min(2 * len(solve.solution), MOST_PRODUCTS)
        while not solve.fall + solve.square / 2 <= allowed:
            is_over = solve.fall > allowed or solve.steps > limit or not math.isfinite(solve.square)
            if is_over or not solve.advance():
                return False
        return True

    def least_curvature(self) -> float:
        """About the least ratio of the true curvature to the model's, or 0 if any may be negative.

        In the model's norm the right side is standard normal. While every curvature met is
        positive, each residual holds at least its part along any direction where it is not.
        """
        b = self.model.draw(self.blur)
        solve, least = self.with_hessian(self.blur, b), 1.0
        while solve.steps == 0 or not solve.square <= MISS_CHANCE**2:
            square, fall = solve.square, solve.fall
            if solve.steps == MOST_PRODUCTS or not math.isfinite(square):
                return 0.0
            if not solve.advance():
                self.downhill = solve.direction
                return 0.0
            least = min(least, square / (2 * (solve.fall - fall) or math.inf))
            if solve.steps == len(solve.solution):
                break
        # The solution leans to the softest directions. Does the rest cancel M there?
        c = solve.solution
        curvature, shifted = self.inner(b, c), self.blur * self.model.length(c) ** 2
        if FLAT * curvature <= shifted and curvature < FLAT * self.inner(c, self.model.times(c)):
            self.downhill = c
            if self.model.is_inexact:  # so wide a blur can hide a saddle that one probe misses
                return 0.0
        return least

    def softest(self) -> Array | None:
        """At a stationary point, a direction whose curvature may not be positive."""
        model = self.model
        if not self.is_stationary or self.downhill is not None:
            return self.downhill
        shift, b = self.blur if model.is_convex else self.shift, model.scaled_draw()
        for _ in range(INVERSE_ITERATIONS if self.is_indefinite else 1):
            if (c := self.solve(b, shift)) is None or not 0 < (
                length := model.length(c)
            ) < math.inf:
                return None
            is_flat, b = (
                shift * length * length >= FLAT * self.inner(b, c),
                model.weights * c / length,
            )
        return c if is_flat or not model.is_convex else None
