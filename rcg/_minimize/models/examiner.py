"""End a run as soon as its model shows a minimum. What is in doubt gets the full examination."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._minimize.models.evidence import NOISE_MARGIN, Evidence
from rcg._minimize.models.steps import Audit, DampedSteps
from rcg._minimize.preconditioner import Preconditioner
from rcg._minimize.problem import CostProblem
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.examination import SHORT_STEP, Examination
from rcg._minimize.stopping.examiner import Examiner
from rcg._minimize.stopping.findings import Cause, Finding
from rcg._minimize.stopping.scan import scan
from rcg._options import Options

# Of f: what the errors of differences may hide, while they can be refined and afterwards.
ACCURATE, TOLERABLE = 1e-10, 1e-6

PROBES = SHORT_STEP, -SHORT_STEP, 0.3  # of the reach, along a flat direction

LEVEL = findings.LEVEL._replace(cause=Cause.MODEL)
VANISH = findings.converged("the residuals are zero, to rounding")._replace(
    is_isolated=True, cause=Cause.MODEL
)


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
        self.steps = steps

    def examine(self, is_stuck: bool) -> Finding:
        if self.objective.measured_noise:  # at an earlier point, where f may have been rougher
            Examination(self.problem, self.preconditioner, self.rng).measure_values()
        try:
            finding = self.by_model()
        except TimeoutError:
            if self.objective.has_time():  # then it is the caller's own
                raise
            finding = findings.GO_ON
        return finding or super().examine(is_stuck)

    def by_model(self) -> Finding | None:
        steps, model = self.steps, self.steps.current()
        may_end = self.gtol is None or self.meets_gtol()
        if model.is_at_lower_bound and may_end:
            return VANISH
        if model.coordinates.size == 0:
            return None
        audit = steps.modeller.audit(model)
        hidden = steps.noise_fall() if model.is_inexact else 0.0
        if hidden > max(ACCURATE * abs(model.value), steps.negligible_fall()) and self.refine(
            audit
        ):
            return findings.GO_ON
        hidden = min(hidden, TOLERABLE * abs(model.value))
        if audit.is_sound and may_end and (finding := self.weigh(hidden)):
            return finding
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

    def weigh(self, hidden: float) -> Finding | None:
        """`hidden` is the fall that the gradient's errors would promise."""
        steps, evidence = self.steps, Evidence(self.steps.current(), self.steps.solver)
        negligible = steps.negligible_fall() + NOISE_MARGIN * hidden
        allowed, success = NOISE_MARGIN * negligible, LEVEL
        if self.meets_gtol():
            allowed, success = math.inf, findings.MEETS_GTOL
        elif steps.is_loose():
            allowed, success = negligible, findings.MEETS_FTOL
        is_minimum = evidence.shows_minimum(allowed, self.escape_saddles)
        if self.escape_saddles and (c := evidence.softest()) is not None:
            u = evidence.model.coordinates.to_tangent(c * evidence.model.within_reach(c, 1))
            if not is_minimum or self.falls_along(u, NOISE_MARGIN * negligible):
                return self.way_down(u, negligible)
            if evidence.is_indefinite:  # too weakly to tell it from the side of a valley
                return self.way_down(u, negligible) or success
        return success if is_minimum else None

    def falls_along(self, u: Array, error: float) -> bool:
        """Where curvature says nothing, as at an inflection, values must. `u` is a whole reach."""
        objective, slope = self.objective, self.objective.inner(self.objective.gradient, u)
        return any(
            objective.value_along(t, u) < objective.value - error - NOISE_MARGIN * abs(slope * t)
            for t in PROBES
        )

    def way_down(self, u: Array, error: float) -> Finding | None:
        objective = self.objective
        if not 0 < (length := math.sqrt(objective.inner(u, u))) < math.inf:
            return None
        distances = SHORT_STEP * length, SHORT_STEP**2 * length, length
        for sign in (-1, 1) if objective.inner(objective.gradient, u) > 0 else (1, -1):
            if way_down := scan(objective, sign * u / length, error, self.gtol or 0, *distances):
                return findings.GO_ON._replace(way_down=way_down)
        return None
