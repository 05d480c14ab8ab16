"""Pairs, and the result that is made of them."""

import math
from typing import Any, NamedTuple

import numpy as np

from rcg._arrays import Array
from rcg._eigen.problem import Problem
from rcg._runtime.team import Team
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


class Pairs(NamedTuple):
    """In the caller's units and rows, the most wanted first. Vectors are rows."""

    values: Array
    vectors: Array
    gradients: Array | None = None  # 2(Ax − λBx), if they have been computed afresh
    norms: Array | None = None  # of Ax − λBx

    def take(self, indices: Any) -> "Pairs":
        return Pairs(*(None if part is None else part[indices] for part in self))  # type: ignore


class Outcome(NamedTuple):
    status: int
    pairs: Pairs
    method: str
    preconditioner: str
    message: str = ""
    is_certified: bool = False


def in_callers_terms(
    problem: Problem, values: Array, vectors: Array, residuals: Array | None = None
) -> Pairs:
    """From the pencil that the methods see. The arrays are changed in place."""
    pencil = problem.pencil
    with np.errstate(all="ignore"):  # the result reports an overflow
        if pencil.point_unit != 1:
            vectors *= pencil.point_unit
        if residuals is not None:
            residuals *= 2 * math.copysign(pencil.gradient_unit, pencil.value_unit)
        return unbalanced(problem, Pairs(values * pencil.value_unit, vectors, residuals))


def unbalanced(problem: Problem, pairs: Pairs) -> Pairs:
    """In the caller's rows."""
    if problem.scales is None and problem.order is None:
        return pairs
    values, vectors, gradients, _ = pairs
    if problem.scales is not None:
        vectors = vectors * problem.scales
        gradients = None if gradients is None else gradients / problem.scales
    gradients = None if gradients is None else problem.in_callers_order(gradients)
    return Pairs(values, problem.in_callers_order(vectors), gradients)


def lengths(rows: Array, team: Team | None) -> Array:
    """Without overflow. With no team, of this rank's share."""
    parts = np.ascontiguousarray(rows).view(float)
    squares = np.einsum("ij,ij->i", parts, parts)
    squares = squares if team is None else team.sum(squares)
    if all(1e-280 < square < 1e280 for square in squares.tolist()):
        return np.sqrt(squares)
    with np.errstate(all="ignore"):
        peaks = np.abs(parts).max(axis=1, initial=0)
        own = peaks * np.linalg.norm(parts / np.where(peaks > 0, peaks, 1)[:, None], axis=1)
        return own if team is None else np.hypot.reduce(team.gather(own))


def with_norms(pairs: Pairs, team: Team | None) -> Pairs:
    assert pairs.gradients is not None
    if pairs.norms is not None:
        return pairs
    return pairs._replace(norms=lengths(pairs.gradients, team) / 2)


def fields_of(pairs: Pairs, is_vector: bool) -> dict[str, Any]:
    """As `minimize_sphere` or `eigenpairs` returns them."""
    values, vectors, gradients, norms = pairs
    assert gradients is not None and norms is not None  # noqa: PT018
    totals = {"fun": sum(values.tolist()), "grad_norm": 2 * math.hypot(*norms)}
    if is_vector:
        return {"x": vectors[0], "jac": gradients[0], **totals}
    x = vectors.T
    named = {"eigenvalues": values, "residual_norms": norms, "eigenvectors": x}
    return {"x": x, "jac": gradients.T, **totals, **named}
