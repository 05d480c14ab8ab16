"""SuperLU on Hermitian matrices. With its pivots on the diagonal, U = DLᴴ."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, spilu, splu

from rcg._arrays import Array
from rcg._runtime.blas_threads import one_blas_thread

SYMMETRIC_MODE: dict[str, Any] = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0,
    "relax": 1,
    "options": {"SymmetricMode": True},
}


def lu(matrix: Any, **options: Any) -> SuperLU | None:
    """None if the matrix is exactly singular."""
    try:
        with one_blas_thread:
            return splu(as_columns(matrix), **options)
    except RuntimeError:
        return None


def ldl(matrix: Any, **options: Any) -> SuperLU | None:
    """Also None if a zero pivot made it leave the diagonal."""
    factors = lu(matrix, **SYMMETRIC_MODE | options)
    if factors is None or not np.array_equal(factors.perm_r, factors.perm_c):
        return None
    return factors


def minimum_degree_places(pattern: Any) -> Array:
    """Where `ldl` would put each row of a definite matrix. An incomplete LU drops all else."""
    return spilu(as_columns(pattern), 1e30, 1, panel_size=1, **SYMMETRIC_MODE).perm_c


def as_columns(hermitian: Any) -> sp.csc_array:
    """The same matrix, as SuperLU wants it."""
    rows = sp.csr_array(hermitian)
    indices = (np.asarray(part, np.int32) for part in (rows.indices, rows.indptr))
    return sp.csc_array((rows.data.conj(), *indices), rows.shape)
