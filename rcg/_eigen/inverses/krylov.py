"""Solves by iteration, for operators."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres, minres

from rcg._arrays import Array
from rcg._eigen.errors import SolveError
from rcg._eigen.pencil import Pencil
from rcg._eigen.results import lengths
from rcg._operators.linear_solvers import solve_iteratively
from rcg._operators.operator import Operator

Solve = Callable[[Array], Array]

INNER_TOLERANCE = 1e-15
SWEEPS = 20  # times n: rounding delays these methods beyond the n steps of theory


def inner_solve(
    right_side: Array,
    pencil: Pencil,
    shift: float,
    roots: Array,
    approximate: Solve | None,
    is_overdue: Callable[[], bool],
) -> Array:
    """With A − σB. MINRES takes a Hermitian matrix as real; an indefinite inverse needs GMRES."""
    length = lengths(right_side[None] / roots, None)[0] or 1
    right_side = np.ascontiguousarray(right_side / roots / length, pencil.dtype)

    def product(vector: Array) -> Array:
        if is_overdue():
            raise TimeoutError
        row: Array = np.ascontiguousarray(vector).ravel().view(pencil.dtype)[None]
        return (pencil.shifted_times(shift, row / roots)[0] / roots).view(vector.dtype)

    def operator(function: Solve, like: Array) -> LinearOperator:
        return LinearOperator((len(like),) * 2, function, dtype=like.dtype)

    if approximate is None:
        real, tolerance = right_side.view(float), max(INNER_TOLERANCE, pencil.epsilon)
        limit = SWEEPS * len(real)
        solution = solve_iteratively(
            minres, operator(product, real), real, tolerance, maxiter=limit
        )
        return solution[0].view(pencil.dtype) * length / roots

    def preconditioned(vector: Array) -> Array:
        return roots * approximate(roots * vector.reshape(1, -1))[0]

    # From the right, so that the residual that it minimises is the true one.
    both = operator(lambda vector: product(preconditioned(vector)), right_side)
    solution = solve_iteratively(gmres, both, right_side, 1e-8, restart=100, maxiter=20)
    return preconditioned(solution[0]) * length / roots


def conjugate_gradients(
    sides: Array, pencil: Pencil, approximate: Operator | None, is_overdue: Callable[[], bool]
) -> Array:
    """With B, for all the rows at once, until the residuals are a rounding of the products."""
    assert pencil.mass is not None

    def dots(first: Array, second: Array) -> Array:
        own = np.einsum("ij,ij->i", first.view(float), second.view(float))
        return pencil.team.sum(own)[:, None]

    size = pencil.epsilon * pencil.mass.scale * pencil.mass.magnitude
    solutions, residuals = np.zeros_like(sides), sides.copy()
    directions, energies = np.zeros_like(sides), np.ones((len(sides), 1))
    for _ in range(SWEEPS * pencil.team.all_rows):
        is_open = dots(residuals, residuals) > size**2 * dots(solutions, solutions)
        if not is_open.any():
            return solutions
        if not pencil.team.distributed and is_overdue():
            raise TimeoutError
        weighted = pencil.times(approximate, residuals)
        energies, before = dots(residuals, weighted), energies
        directions = weighted + np.where(is_open, energies / before, 0) * directions
        images = pencil.times(pencil.mass, directions)
        curvatures = dots(directions, images)
        if not np.all(curvatures[is_open] > 0):
            break
        steps = np.where(is_open, energies / curvatures, 0)
        solutions += steps * directions
        residuals -= steps * images
    raise SolveError
