"""Solve (M + shift·D²)c = b for one model after another.

A small model is decomposed whole. Any other is factorised on one analysis, unless conjugate
gradients with the last factor are cheaper. Where no factor fits, they go alone.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcg._arrays import Array
from rcg._minimize.models.conjugate import Conjugate
from rcg._minimize.models.model import Model
from rcg._runtime.memory import available_bytes
from rcg._sparse.analysis import Forecast
from rcg._sparse.factor import Factor
from rcg._sparse.factoriser import Factoriser
from rcg._sparse.terms import Term, as_term, identity

SOLVES_EACH = 4  # that a factor is expected to serve
MEMORY_SHARE = 0.5  # of what is available
LEAST_LIFT = 1e-13  # of D²: Cholesky's method may fail with less on a singular matrix
LIKENESS_LIFT = 1e-8  # a likeness may be singular where M is not
LIFT_GROWTH = 30
FLOOR_FACTOR, SMALLEST_SHIFT = 1e3, 1e-24
STEP_WORK, ENTRY_WORK = 3e4, 8  # nanoseconds for a step of conjugate gradients, beside M and P
FIRST_STEPS = 30  # in ever longer instalments, a dear factor has to prove that it is needed
SWEEPS = 10  # of the space, since rounding delays conjugate gradients


class Kept(NamedTuple):
    factor: Factor
    model_number: int
    lift: float
    is_exact: bool  # of M + lift·D² itself
    work: float  # of making another


class ShiftedSolver:
    def __init__(self, has_time: Callable[[], bool]) -> None:
        self.has_time = has_time
        self.factoriser: Factoriser | None = None
        self.kept: Kept | None = None
        self.pattern_version, self.model_number = -1, 0
        self.factorisations = self.steps = 0
        self.floor_share = 1.0  # of a model's least shift
        self.invested = 0.0  # work of solves that had no factor
        self.was_stale = False  # the last factor has failed on this model
        self.is_complete = True  # the last solve met its tolerance

    def use(self, model: Model) -> None:
        self.model, self.model_number, self.was_stale = model, self.model_number + 1, False
        self.matrix: Term | None = None

    def least_shift(self) -> float:
        """Less cannot make M definite, as far as that is known without a factor."""
        model = self.model
        if not model.is_small:
            return self.floor_share * model.least_shift
        lowest = float(model.spectrum.values.min())
        return -1.5 * lowest if lowest < -self.floor_share * model.least_shift / 2 else 0.0

    def lower_floor(self) -> bool:
        """Hear that what looked flat has a true slope. False if the floor can fall no more."""
        if self.floor_share * self.model.least_shift < SMALLEST_SHIFT or not self.model.is_convex:
            return False
        self.floor_share /= FLOOR_FACTOR
        return True

    def solve(self, b: Array, shift: float, tolerance: float, afresh: bool = False) -> Array | None:
        """None says that the shifted matrix is not positive definite.

        With `afresh`, no factor of another model or shift takes part.
        """
        model, self.is_complete = self.model, True
        if model.is_small:
            values, vectors, least_shifts = model.spectrum
            values = values + np.maximum(shift, self.floor_share * least_shifts)
            roots = np.sqrt(model.weights)
            return vectors @ ((b / roots) @ vectors / values) / roots if values.min() > 0 else None
        lift = max(shift, LEAST_LIFT if model.is_assembled else LIKENESS_LIFT)
        kept = self.kept
        if kept is None or kept.model_number != self.model_number or kept.lift != lift:
            if not afresh and (c := self.with_old_factor(b, shift, tolerance)) is not None:
                return c
            if not self.factorise(lift):
                return None
        if self.kept is not None and self.kept.is_exact and lift == shift:
            return self.kept.factor.solve(b)
        return self.iterate(b, shift, tolerance)

    def shifted(self, shift: float) -> Callable[[Array], Array]:
        return lambda c: self.model.times(c) + shift * self.model.weights * c

    def precondition(self, r: Array) -> Array:
        z = r / self.model.weights if self.kept is None else self.kept.factor.solve(r)
        return self.model.coordinates.confined(z)

    def start(self, b: Array, shift: float) -> Conjugate:
        return Conjugate(self.shifted(shift), self.precondition, self.model.coordinates.inner, b)

    def step_work(self) -> float:
        solve_work = 0 if self.kept is None else self.kept.factor.solve_work
        return (
            STEP_WORK + ENTRY_WORK * len(self.model.gradient) + self.model.product_work + solve_work
        )

    def with_old_factor(self, b: Array, shift: float, tolerance: float) -> Array | None:
        """Give up as soon as the rate so far says that a new factor would be cheaper."""
        if (
            self.kept is None
            or self.was_stale
            or self.kept.lift > LIFT_GROWTH * max(shift, LEAST_LIFT)
        ):
            return None
        budget = self.kept.work / self.step_work() - 1
        if budget < 2:
            return None
        solve = self.start(b, shift)
        while solve.share > tolerance:
            hoped = tolerance ** (max(solve.steps - 1, 0) / budget)
            if (solve.steps > 1 and solve.share > hoped) or not solve.advance():
                self.was_stale = True
                return None
            self.steps += 1
        return solve.solution

    def iterate(self, b: Array, shift: float, tolerance: float) -> Array | None:
        solve, review = self.start(b, shift), FIRST_STEPS
        while solve.share > tolerance:
            if solve.steps >= SWEEPS * len(b) or not self.has_time():
                self.is_complete = False
                break
            if not solve.advance():
                if not self.model.is_convex:
                    return None
                self.is_complete = False
                break
            self.steps += 1
            if self.kept is None:
                self.invested += self.step_work()
                if solve.steps == review and self.factoriser is not None:
                    review *= 2
                    if self.choose_form() is not None:
                        return self.solve(b, shift, tolerance)
        return solve.solution

    def choose_form(self) -> Forecast | None:
        """The form of a factor, if one fits and costs no more than iterating has so far."""
        assert self.factoriser is not None
        factoriser = self.factoriser
        most_bytes = math.inf if factoriser.is_small else MEMORY_SHARE * available_bytes()
        budget = math.inf if factoriser.is_dense else self.invested + 2000 * self.step_work()
        return factoriser.cheapest(SOLVES_EACH, budget, most_bytes)

    def factorise(self, lift: float) -> bool:
        """Keep a new factor if one is worth having. False if M + lift·D² is indefinite."""
        model, self.kept = self.model, None
        if self.matrix is None:
            if (matrix := model.matrix()) is None:
                return True
            self.matrix = as_term(matrix)
        diagonal = identity(len(model.weights), float)._replace(values=model.weights)
        if self.pattern_version != model.pattern_version:
            self.pattern_version = model.pattern_version
            self.factoriser = Factoriser([self.matrix, diagonal], None, lambda: not self.has_time())
        assert self.factoriser is not None
        if (form := self.choose_form()) is None:
            return True
        used = lift
        while used < 1 / LEAST_LIFT:
            self.factorisations += 1
            factor = self.factoriser.cholesky(form, [self.matrix, diagonal._replace(scale=used)], 0)
            if factor is not None:
                work = form.work(float) + model.assembly_work
                self.kept = Kept(
                    factor, self.model_number, lift, model.is_assembled and used == lift, work
                )
                return True
            if model.is_assembled and not model.is_convex:
                return False
            used *= LIFT_GROWTH
        return True
