"""A root S of the mass matrix, B = SSᴴ. It turns B's inner product into the plain one."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from rcg._arrays import EPSILON
from rcg._eigen.factor.superlu import ldl
from rcg._eigen.matrices import Matrices
from rcg._operators.entries import dense_copy, has_entries, has_rows, rows_of, sparse_diagonal

LIFT = 100 * EPSILON  # of each row, so that a semidefinite B has a root too


def mass_root(matrices: Matrices) -> Any:
    """A matrix; or None if B is an operator, or not semidefinite."""
    mass, sums = matrices.mass, matrices.mass_rows.sums
    if (masses := matrices.lumped_masses) is not None:
        return sparse_diagonal(np.sqrt(masses)).tocsr()
    if mass is None or not has_entries(mass):
        return None
    lift = sparse_diagonal(np.where(sums > 0, LIFT * sums, 1))
    if has_rows(mass):
        root = sparse_cholesky(rows_of(mass).as_scipy() + lift)
    else:
        root = dense_cholesky(dense_copy(mass) + lift)
    return None if root is None else sparse_diagonal(1.0 * (sums > 0)) @ root


def sparse_cholesky(matrix: Any) -> Any:
    factors = ldl(matrix)
    if factors is None or not np.all((pivots := factors.U.diagonal().real) > 0):
        return None
    return sp.csr_array(factors.L @ sparse_diagonal(np.sqrt(pivots)))[factors.perm_r]


def dense_cholesky(matrix: Any) -> Any:
    try:
        return scipy.linalg.cholesky(matrix, lower=True, check_finite=False)
    except scipy.linalg.LinAlgError:
        return None
