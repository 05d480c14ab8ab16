"""End a run as soon as its model shows a minimum. Whatever is in doubt gets the full examination."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._minimize.models.conjugate import Conjugate
from rcg._minimize.models.damping import FIRST_REMEDY, REMEDY_GROWTH
from rcg._minimize.models.model import Model
from rcg._minimize.models.steps import Audit, DampedSteps
from rcg._minimize.preconditioner import Preconditioner
from rcg._minimize.problem import CostProblem
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.examination import NOISE_MARGIN, SHORT_STEP
from rcg._minimize.stopping.examiner import Examiner
from rcg._minimize.stopping.findings import Finding
from rcg._options import Options

TOLERANCE = 1e-3  # of a solve that a verdict rests on; its square if no factor helps
MISS_CHANCE = 0.02  # of a direction of negative curvature
MOST_PRODUCTS = 40  # with the true Hessian, in one solve
FLAT = 0.1  # the shift's share of a direction's curvature
ACCURATE = 1e-10, 1e-6  # of f: what the errors of differences may hide, before and after refining

VANISH = findings.converged("the residuals are zero, to rounding")


class ModelExaminer(Examiner):
    def __init__(
        self,
        steps: DampedSteps,
        problem: CostProblem,
        options: Options,
        preconditioner: Preconditioner,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(problem, options, preconditioner, rng)
        self.steps, self.solver = steps, steps.solver

    def examine(self, is_stuck: bool) -> Finding:
        try:
            finding = self.by_model()
        except TimeoutError:
            finding = findings.GO_ON
        return finding or super().examine(is_stuck)

    def by_model(self) -> Finding | None:
        model, modeller, meets_gtol = self.steps.current(), self.steps.modeller, self.meets_gtol()
        may_end = self.gtol is None or meets_gtol
        if model.is_at_lower_bound and may_end:
            return VANISH._replace(is_isolated=True)
        if model.coordinates.size == 0:
            return None
        audit = modeller.audit(model)
        is_coarse = self.steps.noise_fall() > max(
            ACCURATE[0] * abs(model.value), self.steps.negligible_fall()
        )
        if audit.is_sound and may_end and (not is_coarse or not self.refine(audit)):
            if self.is_minimum(model, meets_gtol):
                if meets_gtol:
                    return findings.MEETS_GTOL
                return findings.MEETS_FTOL if self.steps.is_loose() else findings.LEVEL
        elif self.steps.model is None:
            return findings.GO_ON
        if self.refine(audit):
            return findings.GO_ON
        return findings.failed(audit.fault) if audit.fault else None

    def refine(self, audit: Audit) -> bool:
        if not self.steps.modeller.refine(audit):
            return False
        self.steps.model = None
        self.objective.forget_gradient()
        self.problem.forget()
        return True

    def solve(self, b: Array, shift: float, afresh: bool = False) -> Array | None:
        has_factor = self.solver.kept is not None
        c = self.solver.solve(b, shift, TOLERANCE if has_factor else TOLERANCE**2, afresh)
        return c if self.solver.is_complete else None

    def is_minimum(self, model: Model, meets_gtol: bool) -> bool:
        inner, steps = model.coordinates.inner, self.steps
        # Beside a valley of minima, the curvature along it is as far below 0 as g is from 0.
        slope = math.sqrt(abs(inner(model.gradient, model.gradient / model.weights)))
        blur = max(model.blur(), NOISE_MARGIN * slope / (model.length(model.reaches) or 1))
        shift = self.solver.least_shift()
        if not model.is_convex and not (model.is_small or model.is_assembled):
            return False
        while (step := self.solve(model.gradient, shift, not model.is_convex)) is None:
            if model.is_convex or (shift := max(REMEDY_GROWTH * shift, FIRST_REMEDY)) > blur:
                return False
        if not model.is_convex and (shift > blur or not (model.is_small or self.solver.kept)):
            return False
        negligible = steps.negligible_fall() + NOISE_MARGIN * min(
            steps.noise_fall(), ACCURATE[1] * abs(model.value)
        )
        allowed = (
            math.inf
            if meets_gtol
            else negligible
            if steps.is_loose()
            else NOISE_MARGIN * negligible
        )
        fall = inner(model.gradient, step) / 2
        if fall > allowed and not (
            model.is_convex and self.newton_fall(model, shift, allowed) <= allowed
        ):
            return False
        if not self.escape_saddles:
            return True
        if model.is_convex:
            least = self.least_curvature(model, blur)
            if not least > 0 or (
                least * allowed < fall <= allowed
                and self.newton_fall(model, shift, least * allowed) > allowed
            ):
                return False
        return self.rises_where_flat(model, blur if model.is_convex else shift, negligible)

    def with_hessian(self, model: Model, shift: float, b: Array) -> Conjugate:
        """Solve with the true Hessian, preconditioned by the model."""

        def precondition(r: Array) -> Array:
            z = self.solve(r, shift, True)
            return np.full_like(r, np.nan) if z is None else z

        def times(c: Array) -> Array:
            return model.hessian_times(c) + shift * model.weights * c

        return Conjugate(times, precondition, model.coordinates.inner, b)

    def newton_fall(self, model: Model, shift: float, allowed: float) -> float:
        """Where J is nearly singular and r is large, the model promises more than f can give."""
        solve = self.with_hessian(model, shift, model.gradient)
        while not solve.square / 2 <= allowed / 2:
            is_over = solve.fall > allowed or solve.steps > min(
                2 * len(solve.solution), MOST_PRODUCTS
            )
            if is_over or not math.isfinite(solve.square) or not solve.advance():
                return math.inf
        return solve.fall + solve.square / 2

    def least_curvature(self, model: Model, shift: float) -> float:
        """About the least ratio of the true curvature to the model's, or 0 if any may be negative.

        In the model's norm b is standard normal. While every curvature met is positive, each
        residual holds at least b's part along any direction where it is not.
        """
        solve, least = self.with_hessian(model, shift, model.draw(shift)), 1.0
        while solve.steps == 0 or not solve.square <= MISS_CHANCE**2:
            square, fall = solve.square, solve.fall
            if solve.steps == MOST_PRODUCTS or not math.isfinite(square) or not solve.advance():
                return 0.0
            least = min(least, square / (2 * (solve.fall - fall) or math.inf))
            if solve.steps == len(solve.solution):
                break
        return least

    def rises_where_flat(self, model: Model, shift: float, negligible: float) -> bool:
        """Where curvature says nothing, as at an inflection, values must."""
        coordinates = model.coordinates
        b = model.scaled_draw()
        if (c := self.solve(b, shift)) is None:
            return False
        if model.is_convex and shift * model.length(c) ** 2 < FLAT * coordinates.inner(b, c):
            return True
        u = coordinates.to_tangent(c * model.within_reach(c, SHORT_STEP))
        negligible += abs(self.objective.inner(self.objective.gradient, u))
        lowest = self.objective.value - NOISE_MARGIN * negligible
        return not any(self.objective.value_along(t, u) < lowest for t in (1, -1))
