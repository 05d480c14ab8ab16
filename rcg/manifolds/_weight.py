"""The positive definite B of XᴴBX = I: checked once, then multiplied and solved with.

Stored subclasses of `Stiefel` and `Grassmann` name this module, so its path is fixed.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from rcg._arrays import EPSILON, Array, dtype_of
from rcg._operators.inputs.explicit import explicit_operator
from rcg._operators.inputs.reading import read_matrix
from rcg._operators.linear_solvers import solve_iteratively
from rcg._sparse.analysis import analyse
from rcg._sparse.factor import factorise
from rcg._sparse.terms import as_term

LARGEST_WRITTEN_OUT = 2000  # rows of an operator: 32 MB, and fewer products than a run would take
SOLVE_TOLERANCE = 16 * EPSILON
SOLVE_SWEEPS = 20  # times n: rounding delays conjugate gradients beyond the n steps of theory
PROBE_ASYMMETRY = 1e-6  # far above rounding, and far below that of a matrix that is not Hermitian
NOT_DEFINITE = "B must be positive definite, but it is not."


class Weight:
    """`matrix` is a copy of an explicit B, or an operator that is too large to write out."""

    matrix: Any
    solve: Callable[[Array], Array]

    def __init__(self, B: Any, n: int, dtype: type) -> None:
        B = read_matrix(B, "B")
        if B.shape != (n, n):
            raise ValueError(f"B must have shape {(n, n)}, but its shape is {B.shape}.")
        if isinstance(B, LinearOperator) and n <= LARGEST_WRITTEN_OUT:
            B = read_matrix(B @ np.eye(n), "B")
        if np.dtype(dtype_of(B)).kind == "c" and dtype is not complex:
            raise TypeError("B is complex, so the manifold needs dtype=complex.")
        self.dtype = dtype
        if isinstance(B, LinearOperator):
            probe(B, dtype)
            self.matrix, self.solve = B, partial(iterate, B)
        else:
            explicit_operator(B, "B", dtype)  # raises unless B is finite and Hermitian
            half = (sp.csr_array(B) if sp.issparse(B) else B).astype(dtype) / 2
            self.matrix = half + half.conj().T
            if sp.issparse(B):
                self.solve = factor_sparse(self.matrix)
            else:
                self.matrix = np.ascontiguousarray(self.matrix)
                self.solve = factor_dense(self.matrix)

    def __reduce__(self) -> Any:
        return Weight, (self.matrix, self.matrix.shape[0], self.dtype)

    def times(self, columns: Array) -> Array:
        """Multiply a matrix, or each of a stack."""
        if columns.ndim <= 2:
            return self.matrix @ columns
        moved = np.moveaxis(columns, -2, 0)
        product = self.matrix @ moved.reshape(len(moved), -1)
        return np.moveaxis(product.reshape(moved.shape), 0, -2)


def factor_dense(B: Array) -> Callable[[Array], Array]:
    try:
        factor = scipy.linalg.cholesky(B, check_finite=False)
    except np.linalg.LinAlgError:
        raise ValueError(NOT_DEFINITE) from None
    require_pivot(np.min(factor.diagonal().real ** 2 / B.diagonal().real))
    (potrs,) = scipy.linalg.get_lapack_funcs(["potrs"], [factor])
    return lambda columns: potrs(factor, columns)[0]


def factor_sparse(B: Any) -> Callable[[Array], Array]:
    terms = [as_term(B)]
    if (factor := factorise(analyse(terms), terms, definite=True)) is None:
        raise ValueError(NOT_DEFINITE)
    require_pivot(factor.least_pivot)
    return factor.solve


def require_pivot(share: float) -> None:
    """A pivot that is only the rounding of its diagonal entry belongs to a singular matrix."""
    if not share > 16 * EPSILON:
        raise ValueError(NOT_DEFINITE)


def probe(B: LinearOperator, dtype: type) -> None:
    vectors: Array = np.random.default_rng(0).standard_normal((B.shape[0], 3)).astype(dtype)
    images = B @ vectors
    if not np.isfinite(images).all():
        raise ValueError("B must be finite, but its products hold NaN or inf.")
    gram = vectors.T @ images
    if np.abs(gram - gram.conj().T).max() > PROBE_ASYMMETRY * np.linalg.norm(images):
        raise ValueError("B must be symmetric (or Hermitian), but it is not.")
    if not np.linalg.eigvalsh(gram)[0] > 0:
        raise ValueError(NOT_DEFINITE)


def iterate(B: LinearOperator, columns: Array) -> Array:
    """Return B⁻¹·columns, by conjugate gradients."""
    solutions, limit = np.zeros_like(columns), SOLVE_SWEEPS * len(columns)
    for j, size in enumerate(np.abs(columns).max(0)):
        if not size < np.inf:
            solutions[:, j] = np.nan
        elif size > 0:
            unit = columns[:, j] / size
            solution, failure = solve_iteratively(cg, B, unit, SOLVE_TOLERANCE, maxiter=limit)
            if failure or not np.vdot(unit, solution).real > 0:
                raise ValueError(
                    "B is not positive definite, or too ill-conditioned to solve with as an "
                    "operator. Pass it as a dense or sparse matrix."
                )
            solutions[:, j] = size * solution
    return solutions
