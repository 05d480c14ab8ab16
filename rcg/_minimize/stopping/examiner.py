"""Turn each pause of the loop into a finding: a minimum, a failure, or a way to go on."""

import numpy as np

from rcg._minimize.curvature.noise import WIDENING
from rcg._minimize.preconditioner import Given, Preconditioner
from rcg._minimize.problem import CostProblem
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.differences import refit_differences
from rcg._minimize.stopping.examination import Examination
from rcg._minimize.stopping.excess import Excess
from rcg._minimize.stopping.findings import Cause, Finding
from rcg._minimize.stopping.saddles import Escape
from rcg._minimize.stopping.scan import WayDown
from rcg._options import Options
from rcg._status import Status

MOST_RESUMPTIONS = 8  # for noise in f, or for a stall that a Newton solve could not explain
MOST_REFITS = 16  # of finite differences, by a factor of 10 each
DIFFERENCES_MARGIN = 4  # their error may exceed gtol so far, as it is only a bound


class Examiner:
    """`preconditioner` serves the solves with the Hessian."""

    def __init__(
        self,
        problem: CostProblem,
        options: Options,
        preconditioner: Preconditioner,
        rng: np.random.Generator,
    ) -> None:
        self.problem, self.objective = problem, problem.objective
        self.preconditioner, self.rng = preconditioner, rng
        self.textbook, self.escape_saddles = options.textbook, options.escape_saddles
        self.ftol = None if options.textbook else options.ftol
        problem.watch.aim_for(self.ftol)
        self.resumptions = self.refits = 0
        self.is_after_newton = False
        self.aim_for(options.gtol)

    def aim_for(self, gtol: float | None) -> None:
        self.gtol = gtol
        self.problem.aim_for(gtol)

    def conclude(self, status: int) -> Finding:
        # A lift's own damping fails only by rounding, which is a stall like any other.
        if self.problem.bad_preconditioner and isinstance(self.preconditioner, Given):
            return Finding(status, findings.BAD_PRECONDITIONER)
        if status == Status.NOT_FINITE:
            is_start = not self.objective.value < self.objective.first_value
            return findings.NOT_FINITE_HERE if is_start else findings.NOT_FINITE_AHEAD
        if status not in (Status.CONVERGED, Status.LINE_SEARCH_FAILED):
            return Finding(status)
        is_stuck = status == Status.LINE_SEARCH_FAILED
        if is_stuck:
            self.objective.move_to_best()
        self.problem.refresh()
        if self.problem.met_minus_infinity:
            return findings.UNBOUNDED
        finding = self.as_published() if self.textbook else self.examine(is_stuck)
        if not (self.textbook or self.objective.has_time()):
            return Finding(Status.MAX_TIME)
        if finding.doubts_gradient and self.objective.by_differences:
            return (
                finding._replace(doubts_gradient=False) if finding.success else findings.DIFFERENCES
            )
        return finding

    def newton_step(self) -> WayDown | None:
        """Offer a Newton step to a run that crawls."""
        self.problem.refresh()
        examination = Examination(self.problem, self.preconditioner, self.rng)
        return examination.follow_newton(examination.newton)

    def as_published(self) -> Finding:
        if self.meets_gtol():
            return findings.MEETS_GTOL
        if self.problem.watch.is_stalled and self.may_resume():
            self.problem.watch.wait_longer()
            return findings.GO_ON
        return findings.NOT_FINITE_AHEAD if self.is_blocked() else findings.ROUNDING

    def meets_gtol(self) -> bool:
        if self.gtol is None or not self.objective.grad_norm <= self.gtol:
            return False
        # Differences can round to nothing far from a minimum.
        error = self.objective.errors()[1] if self.objective.by_differences else 0
        return error <= DIFFERENCES_MARGIN * self.gtol

    def is_blocked(self) -> bool:
        return self.problem.met_not_finite and not self.problem.met_rise

    def may_resume(self) -> bool:
        self.resumptions += 1
        return self.resumptions <= MOST_RESUMPTIONS

    def examine(self, is_stuck: bool) -> Finding:
        objective = self.objective
        examination = Examination(self.problem, self.preconditioner, self.rng)
        scaled = None if self.meets_gtol() else examination.in_own_scales()
        if is_stuck or objective.by_differences or objective.measured_noise:
            is_noisier = (scaled or examination).measure_values()
            if is_noisier and is_stuck and not objective.by_differences and self.may_resume():
                return findings.GO_ON  # the searches will now trust slopes where values fail
        if (
            objective.by_differences
            and self.refits < MOST_REFITS
            and refit_differences(
                objective, examination.noise.stiffness * max(examination.extent, 1)
            )
        ):
            self.refits += 1
            return findings.GO_ON

        if finding := self.by_ftol(examination, scaled, is_stuck):
            return finding

        finding = findings.MEETS_GTOL if self.meets_gtol() else self.settle(examination, is_stuck)
        if scaled and finding.is_final:
            finding = self.settle(scaled, is_stuck)
        elif finding.cause is Cause.NO_FALL:
            # one term of the gradient may be far coarser than the rest
            for widening in (WIDENING, WIDENING**2):
                examination = Examination(self.problem, self.preconditioner, self.rng, widening)
                if (finding := self.settle(examination, is_stuck)).cause is not Cause.NO_FALL:
                    break
        if finding.success and finding.cause is not Cause.GTOL:
            finding = finding._replace(is_sound=examination.is_sound)
        if not finding.success or not self.escape_saddles:
            return finding
        escape = Escape(examination, self.gtol)
        way_down = escape.by_values()
        if not way_down and (way_down := escape.by_slopes()) and not self.may_resume():
            way_down = None
        if way_down:
            return findings.GO_ON._replace(way_down=way_down)
        is_isolated = examination.probe.is_definite and examination.is_sound
        return finding._replace(is_isolated=is_isolated, doubts_gradient=escape.doubts_gradient)

    def by_ftol(
        self, examination: Examination, scaled: Examination | None, is_stuck: bool
    ) -> Finding | None:
        """Succeed, or go on after a pause that came too soon. None leaves it to other criteria."""
        if not self.ftol or self.meets_gtol():
            return None
        allowed = self.ftol * abs(self.objective.value)
        excess = Excess(examination, allowed)
        if not (scaled and Excess(scaled, allowed).is_plainly_too_large()) and excess.is_allowed():
            return findings.MEETS_FTOL
        if self.problem.watch.is_early and not is_stuck:
            return findings.GO_ON._replace(way_down=excess.way_down)
        return None

    def settle(self, examination: Examination, is_stuck: bool) -> Finding:
        """Judge an iterate that meets no gtol."""
        expects_success = self.gtol is None and not self.is_after_newton
        finding = examination.stationarity(self.escape_saddles and expects_success)
        self.is_after_newton = not finding.is_final
        if not finding.success:
            if is_stuck and self.is_blocked():
                return findings.NOT_FINITE_AHEAD
            if not finding.is_final:
                return finding

        # f can tell no more, but the gradient may.
        is_far = examination.distance > self.problem.watch.tolerance * examination.extent
        if self.gtol is not None or (is_stuck and is_far):
            if way_down := examination.polish():
                return findings.GO_ON._replace(way_down=way_down)
            is_unexplained = self.problem.watch.is_stalled and not examination.newton.is_complete
            if is_unexplained and self.may_resume():
                self.problem.watch.wait_longer()
                return findings.GO_ON
        if self.gtol is not None and finding.success:
            return findings.ROUNDING
        return finding
