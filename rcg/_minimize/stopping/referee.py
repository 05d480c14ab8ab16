"""Verdicts that need extra evaluations: is this a minimum, and why does the run not move?

The referee looks along the gradient from the iterate. It is called a few times in a run at most.
"""

import math

import numpy as np

from rcg._minimize.costs.differences import Differences
from rcg._minimize.problem import CostProblem
from rcg._solver.line import RUNNING
from rcg._status import Status

SAMPLES = range(1, 8)
MAX_RECOVERIES = 8

ROUNDING = (
    "Rounding errors in the cost or its gradient, or a kink in the cost, prevent further progress. "
    "Loosen gtol, and test the gradient with rcg.check_gradient."
)
DIFFERENCES = (
    "Finite differences are not accurate enough for further progress, or the cost is not smooth. "
    "Give jac, or loosen gtol."
)
WRONG_GRADIENT = (
    "The cost does not fall as its gradient promises. Test the gradient with rcg.check_gradient "
    "(and a manifold of your own with rcg.check_manifold), and make sure that the cost is smooth."
)
UNBOUNDED = "The cost seems unbounded below: it kept falling as the steps grew without limit."
NOT_FINITE_HERE = "The cost or its gradient is not finite at x0. Start inside the cost's domain."
NOT_FINITE_AHEAD = (
    "The cost or its gradient is not finite just beyond x, and shorter steps do not help. The "
    "minimum may lie on the edge of the cost's domain."
)
BAD_PRECONDITIONER = "The preconditioner is not positive definite, or gave NaN or infinity."


class Referee:
    def __init__(self, gtol: float | None, textbook: bool) -> None:
        self.gtol, self.textbook = gtol, textbook
        self.recoveries_left = 0 if textbook else MAX_RECOVERIES
        self.has_stalled = False
        self.message = ""

    def confirms(self, problem: CostProblem) -> bool:
        """Is the gradient far smaller here than a short way off?

        Short steps alone prove nothing: a run also crawls along a kink and beside a pole.
        """
        grad_norm, progress = true_grad_norm(problem), problem.progress
        if grad_norm == 0:
            return True
        if has_run_away(problem, 1e6) and grad_norm > 1e-6 * progress.first_grad_norm:
            return False
        # Several distances, for coarse gradients and for narrow wells.
        distances = (share * scale_of(problem) for share in (1e-4, 1e-2, 1e-6, 1e-8))
        return any(problem.objective.look(d, True)[2] >= 30 * grad_norm for d in distances)

    def judge_stall(self, problem: CostProblem) -> int:
        """Neither f nor ‖g‖ has fallen for a while. End the loop if the gradient is only noise."""
        self.has_stalled = has_run_away(problem, 1e15) or is_noise(problem)
        return Status.LINE_SEARCH_FAILED if self.has_stalled else RUNNING

    def review(self, problem: CostProblem, status: int) -> int:
        """Give the final status of a run that the loop has ended, or RUNNING to go on."""
        if problem.bad_preconditioner:
            status = self.conclude(status, BAD_PRECONDITIONER)
        elif status == Status.NOT_FINITE:
            return self.conclude(status, NOT_FINITE_HERE)
        elif status == Status.LINE_SEARCH_FAILED:
            problem.keep_best()
            status = self.judge_failure(problem)
            self.has_stalled = False
        if status in (Status.CONVERGED, Status.LINE_SEARCH_FAILED) and self.sharpens(problem):
            status = self.conclude(RUNNING, "")
        if status == RUNNING and problem.was_called_off:
            status = Status.CALLBACK
        if status not in (RUNNING, Status.CONVERGED) and (self.message or not self.textbook):
            problem.keep_best()
        return status

    def sharpens(self, problem: CostProblem) -> bool:
        """Finite differences that are too long vanish beside the minimum, not at it."""
        objective = problem.objective
        return objective.by_differences and not self.textbook and objective.shorten_differences()

    def judge_failure(self, problem: CostProblem) -> int:
        grad_norm = true_grad_norm(problem)
        value_error, gradient_error = problem.objective.errors()
        if problem.met_minus_infinity or (
            has_run_away(problem, 1e12) and (problem.met_not_finite or not self.confirms(problem))
        ):
            return self.conclude(Status.LINE_SEARCH_FAILED, UNBOUNDED)
        if grad_norm <= gradient_error or self.has_stalled:
            return self.at_the_limit(problem)
        if self.gtol is not None and grad_norm <= self.gtol:  # at the best trial
            return Status.CONVERGED
        if problem.met_not_finite and not problem.met_rise:
            return self.conclude(Status.NOT_FINITE, NOT_FINITE_AHEAD)
        if self.recoveries_left and (noise := value_noise(problem)) > value_error:
            self.recoveries_left -= 1
            problem.objective.accept_noise(2 * noise)
            return RUNNING
        bend = curvature(problem)
        if grad_norm <= problem.progress.tolerance * scale_of(problem) * bend or is_noise(problem):
            return self.at_the_limit(problem)
        if grad_norm * grad_norm <= 1e3 * value_error * bend:  # the best step gains only noise
            return self.fail(problem, ROUNDING)
        return self.fail(problem, WRONG_GRADIENT)

    def at_the_limit(self, problem: CostProblem) -> int:
        """The gradient cannot be made smaller: that satisfies the default rule, but no gtol."""
        if self.recoveries_left and differences_are_too_short(problem):
            self.recoveries_left -= 1
            problem.objective.lengthen_differences()
            return RUNNING
        if self.gtol is None and self.confirms(problem):
            return Status.CONVERGED
        return self.fail(problem, ROUNDING)

    def fail(self, problem: CostProblem, message: str) -> int:
        message = DIFFERENCES if problem.objective.by_differences else message
        return self.conclude(Status.LINE_SEARCH_FAILED, message)

    def conclude(self, status: int, message: str) -> int:
        self.message = message
        return status


def true_grad_norm(problem: CostProblem) -> float:
    return problem.grad_norm * problem.gradient_unit


def scale_of(problem: CostProblem) -> float:
    return problem.progress.extent or 1.0


def has_run_away(problem: CostProblem, factor: float) -> bool:
    return problem.progress.extent > factor * max(problem.progress.first_extent, 1)


def curvature(problem: CostProblem) -> float:
    """Estimate how fast the gradient grows with the distance, beside a minimum."""
    distance = 1e-4 * scale_of(problem)
    return (problem.objective.look(distance, True)[2] - true_grad_norm(problem)) / distance


def differences_are_too_short(problem: CostProblem) -> bool:
    """Does rounding spoil the finite differences far more than truncation does?"""
    differences = problem.objective.derivative
    squared_step = differences.gradient_epsilon
    # Steps that were shortened stay so, or the two remedies would take turns.
    if not isinstance(differences, Differences) or differences.stretch < 1 or squared_step > 1e-6:
        return False
    truncation = squared_step * curvature(problem) * max(scale_of(problem), 1)
    return not problem.objective.errors()[1] <= 1e3 * truncation


def roughness(samples: list[float] | list[np.ndarray]) -> float:
    """Estimate the noise in evenly spaced samples: fourth differences remove the smooth part."""
    with np.errstate(all="ignore"):
        differences = np.diff(samples, 4, axis=0)
        largest = np.abs(differences).max()
        if not 0 < largest < math.inf:
            return 0.0
        # A fourth difference has 70 times the variance of one sample.
        return float(
            largest * np.sqrt(np.sum((differences / largest) ** 2) / len(differences) / 70)
        )


def value_noise(problem: CostProblem) -> float:
    """Return a bound on the noise in a difference of f."""
    for share in (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2):
        values = [problem.objective.look(share * scale_of(problem) * t, False)[0] for t in SAMPLES]
        if len(set(values)) > len(values) // 2:  # or else the steps are too short to show in f
            return 8 * roughness(values)
    return 0.0


def is_noise(problem: CostProblem) -> bool:
    """Is the gradient no larger than the scatter among its neighbours?"""
    spacing = 1e-7 * scale_of(problem)
    _, gradients, norms = zip(
        *(problem.objective.look(spacing * t, True) for t in SAMPLES), strict=True
    )
    unit = problem.gradient_unit
    with np.errstate(all="ignore"):
        to_metric = norms[-1] / unit / np.linalg.norm(gradients[-1] / unit)
    return bool(true_grad_norm(problem) <= 10 * roughness(list(gradients)) * to_metric)
