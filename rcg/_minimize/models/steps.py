"""The damped steps of a model, as in Levenberg and Marquardt's method.

A value of f costs less than a gradient and a model. So a step is tried, and mended or drawn in if
need be, before the line search sees it. That search then finds the value already known.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from rcg._arrays import Array
from rcg._minimize.models.damping import LOOSEST, WIDE_SLACK, Damping, Step
from rcg._minimize.models.model import Model, Trial
from rcg._minimize.models.solver import ShiftedSolver
from rcg._minimize.objective import Objective

FIRST_RADIUS = 1  # times the model's magnitude
POOR, GOOD, CLOSE = 0.25, 0.75, 0.05  # shares of the promised fall; the last is a departure from it
GROWTH, MOST_GROWTH, MOST_SHRINK = 2, 100, 10
MOST_TRIALS, MOST_MENDS = 12, 3
WORTH_A_CALL = 0.3  # of the fall so far
SLOW = 1e-2  # of f, left by a step whose model promised it all
CREDIBLE = 1.5  # times a step's length, by which mending may change it
SUFFICIENT = 1e-3  # of the slope, which passes the first Wolfe condition
TIGHTEST = 1e-6  # residual of an iterative solve
NEAR_END = 1e-6  # of f: a promise that may be owed to the errors of g
CLEAR_OF_NOISE = 100
SLOW_FALL = 0.5  # of f: the residuals will stay large (Fletcher and Xu, 1987)


class Audit(NamedTuple):
    """What a test of the derivatives behind a model found."""

    is_sound: bool
    fault: str = ""  # if they are wrong beyond doubt


class Modeller(Protocol):
    def at(self, x: Array) -> Model: ...

    def note_step(self, is_good: bool) -> None:
        """Hear whether f fell about as the model promised."""

    def audit(self, model: Model) -> Audit: ...

    def refine(self, audit: Audit) -> bool:
        """Make the derivatives more accurate from now on, if there is a way."""


class DampedSteps:
    def __init__(self, objective: Objective, modeller: Modeller, ftol: float | None) -> None:
        self.objective, self.modeller, self.ftol = objective, modeller, ftol or 0.0
        self.solver = ShiftedSolver(objective.has_time)
        self.model: Model | None = None
        self.paused_at: Model | None = None
        self.forget()

    def forget(self) -> None:
        self.damping, self.radius = Damping(self.solver), 0.0
        self.was_negligible = self.lacks_curvature = False

    def current(self) -> Model:
        """The model at the iterate."""
        x = self.objective.flat_x
        if self.model is None or not np.array_equal(x, self.model.coordinates.x):
            self.model = self.modeller.at(x)
            self.solver.use(self.model)
            self.noise: float | None = None
        return self.model

    def negligible_fall(self) -> float:
        return max(self.objective.errors()[0], self.ftol * abs(self.objective.value))

    def is_loose(self) -> bool:
        """Does ftol allow more than rounding does?"""
        return self.negligible_fall() > self.objective.errors()[0]

    def noise_fall(self) -> float:
        """The fall that the errors of the gradient alone would promise."""
        model = self.current()
        if self.noise is None:
            sample = model.gradient_noise()
            self.noise = model.coordinates.inner(sample, self.damping.solve(sample)) / 2
        return self.noise

    def propose(self, corrected: Callable[[], Array] | None) -> tuple[Array, bool]:
        """Return a tangent vector, and whether it is not worth taking. Each iterate says so once.

        `corrected` gives the step with the curvature that earlier ones have shown.
        """
        model = self.current()
        self.radius = self.radius or FIRST_RADIUS * model.magnitude or 1.0
        try:
            with np.errstate(all="ignore"):
                step = self.planned(model, corrected)
                is_spent = self.is_spent(model, step.promise)
            if not is_spent and step.promise > CLEAR_OF_NOISE * self.objective.errors()[0]:
                step = self.tried(model, step)
        except TimeoutError:
            if self.objective.has_time():  # then it is the caller's own
                raise
            step, is_spent = Step(-model.gradient / model.weights, 1, 1), False
        self.step = step
        return model.coordinates.to_tangent(step.c), is_spent

    def planned(self, model: Model, corrected: Callable[[], Array] | None) -> Step:
        if corrected is None:
            return self.damped(model)
        # The plain step only sets the shift, and one that is at its floor may stay.
        if model.is_small or self.damping.shift > self.solver.least_shift():
            self.damped(model)
        return self.adopted(model, corrected()) or self.damped(model)

    def damped(self, model: Model) -> Step:
        step = self.damping.step(model, self.radius)
        while (
            step.is_faint
            and step.promise > CLEAR_OF_NOISE * self.noise_fall()
            and self.solver.lower_floor()
        ):
            self.noise, step = None, self.damping.step(model, self.radius)
        return step

    def adopted(self, model: Model, v: Array) -> Step | None:
        c = model.coordinates.of_tangent(v)
        slope, length = -model.coordinates.inner(model.gradient, c), model.length(c)
        if not (0 < slope < math.inf and 0 < length < math.inf):
            return None
        share = min(1.0, WIDE_SLACK * self.radius / length)
        return Step(share * c, share * length, slope * share * (1 - share / 2))

    def is_spent(self, model: Model, promise: float) -> bool:
        if model is self.paused_at:
            return False
        negligible = self.negligible_fall()
        if model.is_inexact and promise < NEAR_END * abs(model.value):
            negligible += self.noise_fall()
        was_negligible, self.was_negligible = self.was_negligible, promise <= negligible
        is_fine = was_negligible or self.is_loose() or promise <= model.fine_fall(negligible)
        if model.is_at_lower_bound or (self.was_negligible and is_fine):
            self.paused_at = model
        return model is self.paused_at

    def tried(self, model: Model, step: Step) -> Step:
        """Widen the radius while the model holds, and narrow it until f falls."""
        best, best_fall = None, 0.0
        for _ in range(MOST_TRIALS):
            if not self.objective.has_time() or (first := model.trial(step.c)) is None:
                break
            is_close = abs(first.fall / step.promise - 1) < CLOSE
            trial = first if is_close and step.is_held else self.mended(model, step, first)
            if (
                trial.fall
                > max(best_fall, -SUFFICIENT * model.coordinates.inner(model.gradient, trial.c))
                and model.coordinates.inner(model.gradient, trial.c) < 0
            ):
                best, best_fall, self.first = step._replace(c=trial.c), trial.fall, first
                trial.keep()
                if not (is_close and step.is_held):
                    break
                departure = abs(first.fall / step.promise - 1) + 1e-300
                self.radius = step.length * min(
                    max(GROWTH, math.sqrt(POOR / departure)), MOST_GROWTH
                )
            elif best is not None:
                self.radius = best.length
                break
            else:  # to the minimiser of a parabola
                slope = -model.coordinates.inner(model.gradient, step.c)
                share = 0.5 * slope / (slope - first.fall) if first.fall < slope else 0
                self.radius = step.length * min(max(share, 1 / MOST_SHRINK), 0.5)
            with np.errstate(all="ignore"):
                step = self.damping.step(model, self.radius)
            if not step.promise > CLEAR_OF_NOISE * self.objective.errors()[0]:
                break
        if best is not None:
            self.lacks_curvature = (
                self.first.lacks_curvature and best_fall < SLOW_FALL * model.value
            )
        return best or step

    def mended(self, model: Model, step: Step, trial: Trial) -> Trial:
        """Follow the bend that a trial has shown, for as long as that promises enough."""
        for _ in range(MOST_MENDS):
            is_slow = (
                SLOW * model.value < model.value - trial.fall > 10 * (model.value - step.promise)
            )
            if not (trial.fall < (1 - WORTH_A_CALL) * step.promise or is_slow) or not math.isfinite(
                trial.fall
            ):
                break
            with np.errstate(all="ignore"):
                c, promise = trial.mend(self.damping.solve, self.damping.shift)
            is_credible = model.length(c - trial.c) <= CREDIBLE * model.length(trial.c)
            is_worth = is_slow or promise > max(trial.fall, 0) + WORTH_A_CALL * max(
                trial.fall, step.promise / 2
            )
            if (
                not (is_credible and is_worth)
                or (mended := model.trial(c)) is None
                or not mended.fall > trial.fall
            ):
                break
            trial = mended
        return trial

    def inverse(self, v: Array) -> Array:
        """Apply the inverse that gave the latest step to a tangent vector."""
        coordinates = self.current().coordinates
        return coordinates.to_tangent(self.damping.solve(coordinates.of_tangent(v)))

    def learn(self, multiple: float, fall: float) -> bool:
        """Hear what the line search found. True if the model lacks curvature that steps show."""
        step, error = self.step, self.objective.errors()[0]
        length, share = multiple * step.length, (fall + error) / (step.promise + error)
        if multiple < 1:
            self.radius = length
        elif share < POOR:
            self.radius = length / 2
        elif share > GOOD:
            self.radius = max(self.radius, GROWTH * length)
        if step.is_faint and share > GOOD and fall > CLEAR_OF_NOISE * error:
            self.solver.lower_floor()
        self.modeller.note_step(multiple >= 1 and share > POOR)
        # The next solve need not be more accurate than this model has proved to be.
        self.damping.tolerance = min(max(math.sqrt(abs(1 - share)), TIGHTEST), LOOSEST)
        return self.lacks_curvature or (self.model is not None and self.model.lacks_curvature)
