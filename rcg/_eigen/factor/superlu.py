"""SuperLU on Hermitian matrices. With its pivots on the diagonal, U = DLᴴ."""

import ctypes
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
# The entry of a thread's state in which SciPy lists the memory that SuperLU took on that thread.
ALLOCATIONS = "scipy.sparse.linalg._dsolve._superlu.__global_object"
get_thread_state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))


def thread_state() -> dict[str, Any]:
    return ctypes.cast(get_thread_state(), ctypes.py_object).value


class Factors:
    """A SuperLU that any thread may drop. SciPy frees only what is on the current thread's list."""

    def __init__(self, factors: SuperLU) -> None:
        self.factors, self.allocations = factors, thread_state().get(ALLOCATIONS)
        # SciPy's own are views, which would keep the factors alive.
        self.perm_r, self.perm_c = factors.perm_r.copy(), factors.perm_c.copy()

    def __del__(self) -> None:
        if self.allocations is not None:
            state = thread_state()
            own, state[ALLOCATIONS] = state.get(ALLOCATIONS), self.allocations
            del self.factors, state[ALLOCATIONS]
            if own is not None:
                state[ALLOCATIONS] = own

    @property
    def L(self) -> Any:
        return self.factors.L

    @property
    def U(self) -> Any:
        return self.factors.U

    def solve(self, columns: Array) -> Array:
        return self.factors.solve(columns)


def lu(matrix: Any, **options: Any) -> Factors | None:
    """None if the matrix is exactly singular."""
    try:
        with one_blas_thread:
            return Factors(splu(as_columns(matrix), **options))
    except RuntimeError:
        return None


def ldl(matrix: Any, **options: Any) -> Factors | None:
    """Also None if a zero pivot made it leave the diagonal."""
    factors = lu(matrix, **SYMMETRIC_MODE | options)
    if factors is None or not np.array_equal(factors.perm_r, factors.perm_c):
        return None
    return factors


def minimum_degree_places(pattern: Any) -> Array:
    """Where `ldl` would put each row of a definite matrix. An incomplete LU drops all else."""
    return spilu(as_columns(pattern), 1e30, 1, panel_size=1, **SYMMETRIC_MODE).perm_c.copy()


def as_columns(hermitian: Any) -> sp.csc_array:
    """The same matrix, as SuperLU wants it."""
    rows = sp.csr_array(hermitian)
    indices = (np.asarray(part, np.int32) for part in (rows.indices, rows.indptr))
    return sp.csc_array((rows.data.conj(), *indices), rows.shape)
