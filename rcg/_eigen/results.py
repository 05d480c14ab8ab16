"""Change the pairs or the outcome of a result."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.matrices import norm
from rcg._run import MESSAGES as GENERAL_MESSAGES
from rcg._status import Status

MESSAGES: dict[int, str] = {
    Status.MAX_ITERATIONS: "Reached the iteration limit. Raise maxiter, or loosen gtol.",
    Status.MAX_TIME: "Reached the time limit. Raise maxtime, or continue from x.",
    Status.STALLED: (
        "The residual stopped falling before it met the tolerance, most likely because of rounding "
        "or an inexact operator. Set gtol above grad_norm, or check that B is positive "
        "definite."
    ),
    Status.NOT_FINITE: "A product with A, B or the preconditioner was not finite.",
}


def with_pairs(result: OptimizeResult, values: Array, x: Array, jac: Array) -> OptimizeResult:
    """A copy of the result that holds these columns."""
    norms = norm(jac) / 2
    x, jac = np.asfortranarray(x), np.asfortranarray(jac)
    fields = {"eigenvalues": values, "eigenvectors": x, "x": x, "jac": jac, "residual_norms": norms}
    return OptimizeResult(
        result | fields, fun=sum(values.tolist()), grad_norm=2 * math.hypot(*norms)
    )


def best_of(
    results: list[OptimizeResult], k: int, rank: Callable[[Array], Array]
) -> OptimizeResult:
    """The k pairs of least rank, with the outcome of the last run."""
    values, x, jac = (
        np.hstack([each[name] for each in results]) for name in ("eigenvalues", "x", "jac")
    )
    best = np.argsort(rank(values), kind="stable")[:k]
    return with_pairs(results[-1], values[best], x[:, best], jac[:, best])


def with_status(result: OptimizeResult, status: Status, message: str = "") -> OptimizeResult:
    message = message or MESSAGES.get(status) or GENERAL_MESSAGES[status]
    return OptimizeResult(
        result, status=status, success=status == Status.CONVERGED, message=message, certified=False
    )


def outside_of(result: OptimizeResult, constraints: Array | None) -> Array:
    """Constraints, as rows, that also keep a run away from the pairs of a result."""
    return result.x.T if constraints is None else np.vstack([constraints, result.x.T])
