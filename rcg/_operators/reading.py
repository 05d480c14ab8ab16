"""Turn what users pass as a matrix or a vector into arrays that compiled code can trust."""

import os
import sys
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator

Array = NDArray[Any]

try:
    PHYSICAL_MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
except (AttributeError, ValueError, OSError):
    PHYSICAL_MEMORY = sys.maxsize


def read_array(value: Any, name: str) -> Array:
    """Return `value` as an array of numbers, of any width and layout."""
    if type(value) is np.ndarray and value.dtype.kind in "biufc":
        return value
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries. Fill them first, with {name}.filled(...).")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from error
    if array.dtype.kind in "biufc":
        return array
    if array.dtype.kind == "O" and array.ndim:
        is_complex = any(isinstance(entry, complex | np.complexfloating) for entry in array.flat)
        try:
            return array.astype(complex if is_complex else float)
        except (TypeError, ValueError, OverflowError) as error:
            raise TypeError(f"{name} must hold numbers: {error}") from error
    found = f"entries of type {array.dtype}" if array.ndim else type(value).__name__
    raise TypeError(f"{name} must be an array of numbers, not {found}.")


def read_matrix(value: Any, name: str) -> Any:
    """Return a square array, sparse matrix or LinearOperator. Its entries are not looked at."""
    if isinstance(value, np.ndarray):
        matrix = read_array(value, name)
    elif sp.issparse(value) or isinstance(value, LinearOperator):
        matrix = value
    elif is_petsc_matrix(value):
        from rcg._operators.petsc import PetscOperator

        matrix = PetscOperator(value, name)
    elif hasattr(value, "matvec") and hasattr(value, "shape"):
        matrix = aslinearoperator(value)
    else:
        matrix = read_array(value, name)
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {shape}.")
    return matrix


def is_petsc_matrix(value: object) -> bool:
    petsc = sys.modules.get("petsc4py.PETSc")
    return petsc is not None and isinstance(value, petsc.Mat)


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


def is_complex(value: Any) -> bool:
    return getattr(getattr(value, "dtype", None), "kind", "") == "c"


def precision_of(dtype: Any) -> float:
    """The rounding unit that values of this type carry, once they are doubles."""
    if dtype is None or dtype.kind not in "fc" or dtype.char in "dDgG":
        return sys.float_info.epsilon
    return float(np.finfo(dtype).eps)


def as_doubles(array: Array, dtype: type, order: Any = "C") -> Array:
    """Return `array` itself if it is contiguous, aligned and of this type, or else a copy."""
    flags = array.flags
    in_order = flags.c_contiguous or (order == "K" and flags.f_contiguous)
    if in_order and flags.aligned and array.dtype == dtype:
        return array
    with np.errstate(over="ignore"):  # the caller reports infinite entries
        return np.array(array, dtype, order="C")


def require_memory(size: int, purpose: str) -> None:
    """Refuse at once what the system would grant lazily and then kill the process for."""
    if size > PHYSICAL_MEMORY:
        raise MemoryError(
            f"{purpose} would need {size / 2**30:.3g} GiB, "
            f"but this machine has {PHYSICAL_MEMORY / 2**30:.3g} GiB of memory."
        )
