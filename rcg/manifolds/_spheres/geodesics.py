"""Great circles. Each point is a real unit vector along the last axis."""

from collections.abc import Callable

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg.manifolds._stacks import dots, lengths, sinc, unit


def exp(x: Array, u: Array) -> Array:
    angle = lengths(u, keepdims=True)
    return np.cos(angle) * x + sinc(angle) * u


def log(
    x: Array,
    y: Array,
    normals: Array | None = None,
    inner: Callable[[Array, Array], Array] = dots,
) -> Array:
    """The sphere is orthogonal to the rows of `normals`. NaN if it is only the two points."""
    rows = np.zeros((0, x.shape[-1])) if normals is None else normals

    def tangent(v: Array) -> Array:
        for _ in range(2):  # the second pass removes the rounding of the first
            v = v - v @ rows.T @ rows
            v = v - inner(x, v) * x
        return v

    # The shorter chord, to x or to its antipode, is computed without rounding.
    cosine = inner(x, y)
    across = tangent(y - np.copysign(1, cosine) * x)
    is_antipode = (cosine < 0) & (inner(across, across) <= EPSILON**2)
    way = across
    if is_antipode.any():  # every direction leads there: take the most nearly tangent axis
        axis = (unit(x) ** 2 + (rows * rows).sum(0)).argmin(-1)[..., None]
        any_way = tangent(1.0 * (np.arange(x.shape[-1]) == axis))
        way = np.where(is_antipode, any_way if x.shape[-1] - len(rows) > 1 else np.nan, across)
    way = unit(way)
    way = way / np.sqrt(np.maximum(inner(way, way), np.finfo(float).tiny))
    return np.arctan2(np.abs(inner(way, across)), cosine) * way


def as_rows(x: Array, ndim: int = 1) -> Array:
    """Merge the last `ndim` axes into one of real numbers."""
    return np.ascontiguousarray(x).reshape(*x.shape[: x.ndim - ndim], -1).view(float)


def from_rows(rows: Array, model: Array) -> Array:
    """Undo `as_rows`, for an array like `model`."""
    return np.ascontiguousarray(rows).view(model.dtype).reshape(model.shape)


def by_columns(function: Callable[[Array, Array], Array], x: Array, other: Array) -> Array:
    """Apply `exp` or `log` to each column, real or complex."""
    x, other = x.swapaxes(-1, -2), other.swapaxes(-1, -2)
    return from_rows(function(as_rows(x), as_rows(other)), x).swapaxes(-1, -2)
