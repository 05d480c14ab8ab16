"""Verdicts that need extra evaluations: is this a minimum, and why does the run not move?

The referee looks along the gradient from the iterate. It is called a few times in a run at most.
"""

import math

import numpy as np

from rcg._problems.general import GeneralProblem
from rcg._status import Status

RUNNING = -2
SAMPLES = range(1, 8)
MAX_RECOVERIES = 8

ROUNDING = (
    "Rounding errors in the cost or its gradient prevent further progress. Loosen gtol, or leave "
    "it at None."
)
DIFFERENCES = (
    "Finite differences are not accurate enough for further progress. Give jac, or loosen gtol."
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
    def __init__(self, gtol: float | None, may_recover: bool) -> None:
        self.gtol = gtol
        self.recoveries_left = MAX_RECOVERIES if may_recover else 0
        self.message = ""

    def confirms(self, problem: GeneralProblem) -> bool:
        """Is the gradient far smaller here than a short way off?

        Short steps alone prove nothing: a run also crawls along a kink and beside a pole.
        """
        grad_norm, progress = true_grad_norm(problem), problem.progress
        if grad_norm == 0:
            return True
        if has_run_away(problem, 1e6) and grad_norm > 1e-6 * progress.first_grad_norm:
            return False
        # Several distances, for narrow wells, very flat minima and coarse gradients.
        distances = (share * scale_of(problem) for share in (1e-4, 1e-2, 1e-6, 1e-8))
        return any(problem.look(distance, True)[2] >= 30 * grad_norm for distance in distances)

    def judge_stall(self, problem: GeneralProblem) -> int:
        """Neither f nor ‖g‖ has fallen for a while. End the run if the gradient is only noise."""
        return self.at_the_limit(problem) if is_noise(problem) else RUNNING

    def review(self, problem: GeneralProblem, status: int) -> int:
        """Give the final status of a run that the loop has ended, or RUNNING to go on."""
        if self.message:
            return status
        if problem.bad_preconditioner:
            return self.rule(status, BAD_PRECONDITIONER)
        if status == Status.NOT_FINITE:
            return self.rule(status, NOT_FINITE_HERE)
        if status in (Status.MAX_TIME, Status.LINE_SEARCH_FAILED):
            problem.keep_best_trial()
        return self.judge_failure(problem) if status == Status.LINE_SEARCH_FAILED else status

    def judge_failure(self, problem: GeneralProblem) -> int:
        grad_norm = true_grad_norm(problem)
        if problem.met_abyss or has_run_away(problem, 1e15):
            return self.rule(Status.LINE_SEARCH_FAILED, UNBOUNDED)
        if grad_norm <= problem.errors()[1]:
            return self.at_the_limit(problem)
        if self.gtol is not None and grad_norm <= self.gtol:  # at the best trial
            return Status.CONVERGED
        if problem.met_not_finite and not problem.met_rise:
            return self.rule(Status.NOT_FINITE, NOT_FINITE_AHEAD)
        if self.recoveries_left and (noise := value_noise(problem)) > problem.errors()[0]:
            self.recoveries_left -= 1
            problem.accept_noise(2 * noise)
            return RUNNING
        if is_within_tolerance(problem) or is_noise(problem):
            return self.at_the_limit(problem)
        if grad_norm * grad_norm <= 1e3 * problem.errors()[0] * curvature(problem):
            return self.fail_by_rounding(problem)  # even the best step gains no more than noise
        return self.rule(Status.LINE_SEARCH_FAILED, WRONG_GRADIENT)

    def at_the_limit(self, problem: GeneralProblem) -> int:
        """The gradient cannot be made smaller: that satisfies the default rule, but no gtol."""
        if self.gtol is not None:
            return self.fail_by_rounding(problem)
        if self.confirms(problem):
            return Status.CONVERGED
        return self.rule(Status.LINE_SEARCH_FAILED, WRONG_GRADIENT)

    def fail_by_rounding(self, problem: GeneralProblem) -> int:
        message = DIFFERENCES if problem.objective.by_differences else ROUNDING
        return self.rule(Status.LINE_SEARCH_FAILED, message)

    def rule(self, status: int, message: str) -> int:
        self.message = message
        return status


def true_grad_norm(problem: GeneralProblem) -> float:
    return problem.grad_norm * problem.gradient_unit


def scale_of(problem: GeneralProblem) -> float:
    return problem.progress.extent or 1.0


def has_run_away(problem: GeneralProblem, factor: float) -> bool:
    return problem.progress.extent > factor * max(problem.progress.first_extent, 1)


def curvature(problem: GeneralProblem) -> float:
    """Estimate how fast the gradient grows with the distance, beside a minimum."""
    distance = 1e-4 * scale_of(problem)
    return (problem.look(distance, True)[2] - true_grad_norm(problem)) / distance


def is_within_tolerance(problem: GeneralProblem) -> bool:
    reach = problem.progress.tolerance * scale_of(problem)
    return true_grad_norm(problem) <= reach * curvature(problem)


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


def value_noise(problem: GeneralProblem) -> float:
    """Return a bound on the noise in a difference of f."""
    for share in (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2):
        values = [problem.look(share * scale_of(problem) * t, False)[0] for t in SAMPLES]
        if len(set(values)) > len(values) // 2:  # or else the steps are too short to show in f
            return 8 * roughness(values)
    return 0.0


def is_noise(problem: GeneralProblem) -> bool:
    """Is the gradient no larger than the scatter among its neighbours?"""
    spacing = 1e-7 * scale_of(problem)
    _, gradients, norms = zip(*(problem.look(spacing * t, True) for t in SAMPLES), strict=True)
    unit = problem.gradient_unit
    with np.errstate(all="ignore"):
        to_metric = norms[-1] / unit / np.linalg.norm(gradients[-1] / unit)
    return bool(true_grad_norm(problem) <= 10 * roughness(list(gradients)) * to_metric)
