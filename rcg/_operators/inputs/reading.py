"""Check the kind and the shape of what users pass as a matrix or as columns."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rcg._arrays import Array, as_doubles, read_array
from rcg._operators.inputs.foreign import as_scipy_sparse, is_foreign_sparse, is_instance
from rcg._operators.inputs.petsc import PetscOperator, PetscPreconditioner
from rcg._runtime.team import Team


def read_matrix(value: Any, name: str) -> Any:
    """Return a square array, sparse matrix or LinearOperator. Its entries are not looked at."""
    matrix: Any
    if isinstance(value, np.ndarray):
        matrix = read_array(value, name)
    elif sp.issparse(value) or isinstance(value, LinearOperator):
        matrix = value
    elif is_foreign_sparse(value):
        matrix = as_scipy_sparse(value, name)
    elif is_instance(value, "petsc4py.PETSc", "Mat"):
        matrix = PetscOperator(value, name)
    elif hasattr(value, "matvec") and hasattr(value, "shape"):
        matrix = aslinearoperator(value)
    elif callable(value):
        raise TypeError(f"{name} cannot be a function. Wrap it in a SciPy LinearOperator.")
    else:
        matrix = read_array(value, name)
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {shape}.")
    return matrix


def read_preconditioner(value: Any, textbook: bool) -> Any:
    """Return None, a name, a matrix, a LinearOperator or a function."""
    if value is None:
        return None
    if isinstance(value, str):
        if value.lower() not in ("auto", "diagonal", "factor", "multigrid"):
            raise ValueError(
                f"Unknown preconditioner {value!r}. Pass 'auto', 'diagonal', 'factor', "
                "'multigrid', None, or an approximate inverse of A as a matrix, LinearOperator or "
                "callable."
            )
        return None if textbook and value.lower() == "auto" else value.lower()
    if is_instance(value, "petsc4py.PETSc", "PC"):
        return PetscPreconditioner(value, "preconditioner")
    if is_instance(value, "petsc4py.PETSc", "Mat") or hasattr(value, "matvec"):
        return read_matrix(value, "preconditioner")
    if hasattr(value, "aspreconditioner"):  # a PyAMG hierarchy
        return read_matrix(value.aspreconditioner(), "preconditioner")
    if callable(value):
        return value
    if callable(getattr(value, "solve", None)):  # a factorisation, from splu or spilu
        return value.solve
    return read_matrix(value, "preconditioner")


def read_columns(value: Any, name: str, rows: int) -> Array:
    """Return a vector, or the columns of a matrix, as the rows of a 2-D array."""
    if not isinstance(value, np.ndarray) and sp.issparse(value):
        raise TypeError(f"{name} must be a dense array. Pass {name}.toarray().")
    array = read_array(value, name)
    if array.shape in ((rows,), (1, rows)):
        return array.reshape(1, rows)
    if array.ndim != 2 or len(array) != rows:
        raise ValueError(f"{name} must have {rows} rows, as A has, but its shape is {array.shape}.")
    return array.T


def moderate(vector: Array, name: str, dtype: type, team: Team) -> Array | None:
    """Return a caller's vector with entries that cannot overflow, or None if it is zero."""
    vector = as_doubles(vector, dtype)
    peak = team.max(float(np.abs(vector.view(float)).max(initial=0)))
    if not peak < np.inf:
        raise ValueError(f"{name} must be finite, but it holds NaN or inf.")
    if peak == 0:
        return None
    return vector if 1e-6 < peak < 1e3 else (vector.view(float) / peak).view(dtype)
