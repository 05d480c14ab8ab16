"""Count the eigenvalues below τ. By Sylvester's law, A − τB = LDLᴴ has as many negative pivots."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from rcg._arrays import EPSILON, Array
from rcg._eigen.factor.superlu import ldl
from rcg._operators.entries import sparse_diagonal

ROUNDINGS = 8  # of |L||D||Lᴴ|, in the error of the factors. The worst case grows with the rows


class Inertia(NamedTuple):
    negative: int
    error: float  # about the norm of E, where the count is exact for the matrix plus E


def inertia_of(matrix: Any, normals: Array) -> Inertia | None:
    """Of the Hermitian matrix on the complement of the columns `normals`. None if it broke down."""
    found = sparse_inertia(matrix) if sp.issparse(matrix) else dense_inertia(matrix)
    if found is None or not np.isfinite(found[0].error):
        return None
    inertia, solve = found
    if not normals.size:
        return inertia
    # Haynsworth's formula, for the matrix bordered by the normals.
    schur = normals.conj().T @ solve(normals)
    if not np.isfinite(schur).all():
        return None
    values = np.linalg.eigvalsh((schur + schur.conj().T) / 2)
    if np.abs(values).min() <= ROUNDINGS * EPSILON * np.abs(values).max():
        return None
    return inertia._replace(negative=inertia.negative - int(np.sum(values < 0)))


def sparse_inertia(matrix: Any) -> tuple[Inertia, Callable[[Array], Array]] | None:
    """Without pivoting the entries may grow, and the error with them."""
    if (factors := ldl(matrix)) is None:
        return None
    lower, pivots = factors.L, factors.U.diagonal().real
    # Only L and the pivots enter the count, so U's distance from DLᴴ is error too.
    ones, sizes = np.ones(len(pivots)), abs(lower)
    growth = np.max(sizes @ (np.abs(pivots) * (sizes.T @ ones)))
    drift = np.max(sizes @ (abs(factors.U - sparse_diagonal(pivots) @ lower.conj().T) @ ones))
    return Inertia(int(np.sum(pivots < 0)), ROUNDINGS * EPSILON * growth + drift), factors.solve


def dense_inertia(matrix: Array) -> tuple[Inertia, Callable[[Array], Array]] | None:
    """Bunch and Kaufman's pivots are blocks of one or two rows."""
    matrix = (matrix + matrix.conj().T) / 2
    lower, blocks, _ = scipy.linalg.ldl(matrix, check_finite=False)
    if not np.isfinite(blocks).all():
        return None
    pivots = (
        scipy.linalg.eigvalsh_tridiagonal(
            blocks.diagonal().real, np.abs(blocks.diagonal(-1)), lapack_driver="sterf"
        )
        if len(blocks) > 1
        else blocks[0].real
    )
    if not pivots.all():
        return None
    growth = np.max(np.abs(lower) @ (np.abs(blocks) @ np.abs(lower).sum(axis=0)))
    inertia = Inertia(int(np.sum(pivots < 0)), ROUNDINGS * EPSILON * growth)
    return inertia, partial(np.linalg.solve, matrix)
