"""Solve (A − σB)y = b to rounding, for a σ inside the spectrum. Vectors are columns.

Rows and columns are divided by the roots of their scales, so that a penalty hides no error.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres, minres

from rcg._arrays import Array
from rcg._eigen.matrices import Matrices, norm
from rcg._operators.entries import has_rows, shifted_terms
from rcg._operators.linear_solvers import solve_iteratively
from rcg._operators.operator import Operator
from rcg._runtime.blas_threads import one_blas_thread
from rcg._sparse.factoriser import Factoriser

Solve = Callable[[Array], Array]

# Backward errors, in roundings: one that needs no refinement, and the most that can be used.
EXACT, USABLE = 10, 3e3
MOST_REFINEMENTS = 8
INNER_TOLERANCE = 1e-15
NUDGE, MOST_NUDGES = 1e3, 3  # a singular matrix has no inverse, so the shift moves by roundings
SINGULAR = 1e-2  # the error of a solve, at which its digits no longer tell eigenvalues apart
NO_ROOM = (
    "A value inside the spectrum needs that factor. Free some memory, pass an approximate inverse "
    "of A − near·B as the preconditioner, or pass preconditioner=None for slow inner solves."
)


class SolveError(Exception):
    """No accurate solution could be had."""


class Inverse:
    """`given` approximates the inverse. With neither it nor a factor, solves are iterative."""

    def __init__(
        self,
        matrices: Matrices,
        shift: float,
        given: Operator | None,
        factoriser: Factoriser | None,
        is_overdue: Callable[[], bool],
    ) -> None:
        self.matrices, self.given, self.is_overdue = matrices, given, is_overdue
        self.factoriser = factoriser
        self.is_sparse = factoriser is not None and has_rows(
            matrices.matrix
        )  # its blocks are small
        self.name = "factor" if factoriser else "none" if given is None else "given"
        scales = matrices.scales(shift)
        self.judged_roots = np.sqrt(matrices.judged_scales(shift))[:, None]
        is_known = matrices.is_explicit & (scales > 0)
        self.roots = np.where(is_known, np.sqrt(scales), self.judged_roots[:, 0])[:, None]
        self.find_regular_shift(shift)

    def find_regular_shift(self, shift: float) -> None:
        """Move off an eigenvalue by roundings of the rows that its vector lives on."""
        matrices = self.matrices
        probe, masses = matrices.random.draw()[:, None], matrices.mass_rows.sums
        row_values = self.roots[masses > 0, 0] ** 2 / masses[masses > 0]
        scale, move = float(row_values.min()), 0.0
        for _ in range(MOST_NUDGES + 1):
            self.shift = shift + move
            if (solution := self.first_usable(self.roots * probe)) is not None:
                length = norm(self.roots * solution)[0]
                if length * matrices.epsilon < (1 if move else SINGULAR) * np.abs(probe).max():
                    return
                scale = (length / (norm(np.sqrt(masses)[:, None] * solution)[0] or math.inf)) ** 2
            elif move:
                scale = float(np.median(row_values))
            move = NUDGE * max(move, matrices.epsilon * scale)
        raise SolveError

    def first_usable(self, column: Array) -> Array | None:
        """Settle on a method that solves for this column, and return the solution."""
        for method in self.methods():
            self.rough, self.is_usable = method, False
            with suppress(SolveError):
                return self(column)
        return None

    def methods(self) -> Iterator[Solve]:
        """The cheapest first."""
        if self.given is not None:
            yield partial(self.matrices.times, self.given)
        if self.factoriser is None:
            yield self.iterate_each
            return
        try:
            factor = self.factoriser.fronts(shifted_terms(self.matrices.terms, self.shift), False)
        except MemoryError as error:
            raise MemoryError(f"{error} {NO_ROOM}") from None
        if factor is not None and not factor.inertia.zero:
            yield factor.solve

    def __call__(self, columns: Array, carefully: bool = False) -> Array:
        """Once a direct solve has proved usable, only a careful one is checked and refined."""
        with np.errstate(all="ignore"), one_blas_thread if self.is_sparse else nullcontext():
            solution = self.rough(columns)
            if self.is_usable and not carefully:
                return solution
            error, refinements = math.inf, 0
            while np.isfinite(solution).all():
                rest = columns - self.matrices.shifted_times(self.shift, solution)
                rounding = self.matrices.epsilon * norm(self.judged_roots * solution) + 1e-300
                last, error = error, np.max(norm(rest / self.judged_roots) / rounding)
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
        matrices, roots = self.matrices, self.judged_roots
        length = norm(right_side[:, None] / roots)[0] or 1
        right_side = np.ascontiguousarray(right_side / roots[:, 0] / length, matrices.dtype)

        def product(vector: Array) -> Array:
            if self.is_overdue():
                raise TimeoutError
            column: Array = np.ascontiguousarray(vector).view(matrices.dtype).reshape(-1, 1)
            image = matrices.shifted_times(self.shift, column / roots) / roots
            return image[:, 0].view(vector.dtype)

        def operator(function: Solve, like: Array) -> LinearOperator:
            return LinearOperator((len(like),) * 2, function, dtype=like.dtype)

        if self.given is None:
            real = right_side.view(float)
            tolerance = max(INNER_TOLERANCE, matrices.epsilon)
            solution = solve_iteratively(
                minres, operator(product, real), real, tolerance, maxiter=20 * len(real)
            )
            return solution[0].view(matrices.dtype) * length / roots[:, 0]
        given = self.given

        def preconditioned(vector: Array) -> Array:
            return (roots * matrices.times(given, roots * vector.reshape(-1, 1)))[:, 0]

        # From the right, so that the residual that it minimises is the true one.
        both = operator(lambda vector: product(preconditioned(vector)), right_side)
        solution = solve_iteratively(gmres, both, right_side, 1e-8, restart=100, maxiter=20)
        return preconditioned(solution[0]) * length / roots[:, 0]
