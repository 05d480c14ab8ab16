"""Checks that bounds and constraints share."""

from typing import Any

import numpy as np

from rcg._arrays import Array, read_array


def real_array(value: Any, name: str) -> Array:
    array = read_array(value, name)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real.")
    return np.array(array, float)


def check_limits(lower: Array, upper: Array, name: str) -> None:
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise ValueError(f"A limit of {name} is NaN. For no limit, use infinity.")
    if (is_empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        i = int(is_empty.argmax())
        raise ValueError(
            f"No number lies between the limits {lower[i]:g} and {upper[i]:g}, in entry {i} of "
            f"{name}."
        )


def refuse_keep_feasible(constraint: Any, name: str) -> None:
    if np.any(constraint.keep_feasible):
        raise ValueError(
            f"keep_feasible is not supported in {name}: the iterates may lie a little outside. A "
            "manifold such as Positive or Simplex keeps them inside."
        )
