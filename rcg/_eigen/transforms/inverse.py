"""Solve (A − σB)y = b to rounding, for a σ inside the spectrum. Vectors are columns."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, gmres, minres

from rcg._arrays import Array
from rcg._eigen.factor.superlu import SYMMETRIC_MODE, lu
from rcg._eigen.matrices import Matrices, norm
from rcg._operators.entries import has_rows
from rcg._operators.linear_solvers import solve_iteratively
from rcg._operators.operator import Operator
from rcg._runtime.background import interruptibly
from rcg._runtime.blas_threads import one_blas_thread

Solve = Callable[[Array], Array]

# Backward errors, in roundings: one that needs no refinement, and the most that can be used.
EXACT, USABLE = 10, 3e3
MOST_REFINEMENTS = 8
LEAST_PIVOT = 1e-3  # of its column. More pivoting would spoil the symmetric ordering
INNER_TOLERANCE = 1e-15
# An exactly singular matrix has no inverse, so the shift moves by these many roundings in turn.
NUDGES = (0, 1e3, 1e6, 1e9)
SINGULAR = 1e-2  # the error of a solve, at which its digits no longer tell eigenvalues apart


class SolveError(Exception):
    """No accurate solution could be had."""


class Inverse:
    """`given` approximates the inverse. With neither it nor a factor, solves are iterative."""

    def __init__(
        self,
        matrices: Matrices,
        shift: float,
        given: Operator | None,
        factorises: bool,
        is_overdue: Callable[[], bool],
    ) -> None:
        self.matrices, self.given, self.is_overdue = matrices, given, is_overdue
        self.factorises = factorises
        self.is_sparse = self.factorises and has_rows(matrices.matrix)  # its blocks are small
        self.name = "factor" if self.factorises else "none" if given is None else "given"
        self.size = matrices.size_at(shift) or 1.0
        self.rounding = matrices.epsilon * self.size
        step = self.rounding / (1 if matrices.mass is None else matrices.mass.magnitude)
        probe = matrices.random.draw()[:, None]
        for nudge in NUDGES:
            self.shift = shift + nudge * step
            for method in self.methods():
                self.rough, self.is_usable = method, False
                try:
                    gain = norm(self(probe))[0] / np.abs(probe).max()
                except SolveError:
                    continue
                if nudge or gain * self.rounding < SINGULAR:
                    return
                break
        raise SolveError

    def methods(self) -> Iterator[Solve]:
        """The cheapest first."""
        if self.given is not None:
            yield partial(self.matrices.times, self.given)
        if not self.factorises:
            yield self.iterate_each
            return
        shifted = self.matrices.shifted(self.shift) / self.size
        for pivots in (False, True) if sp.issparse(shifted) else (True,):
            if solve := interruptibly(partial(factorise, shifted, pivots), self.is_overdue):
                yield partial(lambda solve, columns: solve(columns) / self.size, solve)

    def __call__(self, columns: Array, carefully: bool = False) -> Array:
        """Once a direct solve has proved usable, only a careful one is checked and refined."""
        with np.errstate(all="ignore"), one_blas_thread if self.is_sparse else nullcontext():
            solution = self.rough(columns)
            if self.is_usable and not carefully:
                return solution
            error, refinements = math.inf, 0
            while np.isfinite(solution).all():
                rest = columns - self.matrices.shifted_times(self.shift, solution)
                last, error = error, np.max(norm(rest) / (self.rounding * norm(solution) + 1e-300))
                self.is_usable |= (
                    self.rough != self.iterate_each and refinements == 0 and bool(error <= USABLE)
                )
                if error <= EXACT or error > last / 4 or refinements == MOST_REFINEMENTS:
                    if not error <= USABLE:
                        break
                    return solution
                solution, refinements = solution + self.rough(rest), refinements + 1
        raise SolveError

    def iterate_each(self, columns: Array) -> Array:
        return np.column_stack([self.iterate(column) for column in columns.T])

    def iterate(self, right_side: Array) -> Array:
        """MINRES takes a Hermitian matrix as real. An indefinite preconditioner needs GMRES."""
        matrices, length = self.matrices, norm(right_side[:, None])[0] or 1
        right_side = np.ascontiguousarray(right_side / length, matrices.dtype)

        def product(vector: Array) -> Array:
            if self.is_overdue():
                raise TimeoutError
            column: Array = np.ascontiguousarray(vector).view(matrices.dtype).reshape(-1, 1)
            return (matrices.shifted_times(self.shift, column)[:, 0] / self.size).view(vector.dtype)

        def operator(function: Solve, like: Array) -> LinearOperator:
            return LinearOperator((len(like),) * 2, function, dtype=like.dtype)

        if self.given is None:
            real = right_side.view(float)
            tolerance = max(INNER_TOLERANCE, matrices.epsilon)
            solution = solve_iteratively(
                minres, operator(product, real), real, tolerance, maxiter=20 * len(real)
            )
            return solution[0].view(matrices.dtype) * (length / self.size)
        given = self.given

        def preconditioned(vector: Array) -> Array:
            return matrices.times(given, vector.reshape(-1, 1))[:, 0]

        # From the right, so that the residual that it minimises is the true one.
        both = operator(lambda vector: product(preconditioned(vector)), right_side)
        solution = solve_iteratively(gmres, both, right_side, 1e-8, restart=100, maxiter=20)
        return preconditioned(solution[0]) * (length / self.size)


def factorise(matrix: Any, pivots: bool) -> Solve | None:
    """None if the Hermitian matrix is exactly singular."""
    if not sp.issparse(matrix):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)  # the solves will show it
            factors = scipy.linalg.lu_factor(matrix, check_finite=False)
        return partial(scipy.linalg.lu_solve, factors, check_finite=False)
    options = {} if pivots else SYMMETRIC_MODE | {"diag_pivot_thresh": LEAST_PIVOT}
    return None if (found := lu(matrix, **options)) is None else found.solve
