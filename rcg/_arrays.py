"""Read what users pass as an array, and check that the machine can hold what a call needs."""

import os
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPSILON = sys.float_info.epsilon
SINGLE_EPSILON = 2.0**-23

try:
    PHYSICAL_MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
except (AttributeError, ValueError, OSError):
    PHYSICAL_MEMORY = sys.maxsize


def read_array(value: Any, name: str) -> Array:
    """Return `value` as a plain array of numbers, of any width and layout."""
    if type(value) is np.ndarray and value.dtype.kind in "biufc":
        return value
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries. Fill them first, with .filled(...).")
    try:
        array = np.asarray(detached(value))
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from error
    if array.dtype.kind in "biufc":
        return array
    if array.dtype.kind == "O" and array.ndim:
        return read_objects(array, name)
    found = f"entries of type {array.dtype}" if array.ndim else type(value).__name__
    raise TypeError(f"{name} must be an array of numbers, not {found}.")


def detached(value: Any) -> Any:
    """Return a PyTorch tensor's numbers, which NumPy cannot read while it records gradients."""
    tensor = getattr(sys.modules.get("torch"), "Tensor", None)
    return value.numpy(force=True) if tensor and isinstance(value, tensor) else value


def read_objects(array: Array, name: str) -> Array:
    kinds = set(map(type, array.flat))
    if kinds & {str, bytes, type(None)}:  # NumPy would parse text, and take None for NaN
        raise TypeError(f"{name} must be an array of numbers, but it holds text or None.")
    has_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    try:
        return array.astype(complex if has_complex else float)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must be an array of numbers: {error}") from error


def dtype_of(value: Any) -> np.dtype[Any] | None:
    """The type that `value` declares, be it a dtype, a class or a name. None if NumPy lacks it."""
    declared = getattr(value, "dtype", None)
    try:
        return None if declared is None else np.dtype(declared)
    except (TypeError, ValueError):
        return None


def is_complex(value: Any) -> bool:
    dtype = dtype_of(value)
    return dtype is not None and dtype.kind == "c"


def precision_of(dtype: Any) -> float:
    """The rounding unit that values of this type carry, once they are doubles."""
    if dtype is None or dtype.kind not in "fc" or dtype.char in "dDgG":
        return EPSILON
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
