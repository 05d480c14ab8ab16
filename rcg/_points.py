"""Points and tangent vectors as users hold them: arrays, or nested tuples of arrays."""

import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from rcg._arrays import Array, detached, read_array

Point = Any  # an array, or a tuple of points
Seed = int | np.random.Generator | None


def as_number(value: object, name: str) -> Array:
    """Return one number, which may come as an array of one element, as an array without axes."""
    if value is np.ma.masked:
        return np.array(np.nan)
    array = np.asarray(detached(value)) if not isinstance(value, tuple) else np.asarray(None)
    if array.dtype.kind not in "biufc" and not isinstance(value, numbers.Real):
        hint = " If it holds the gradient too, pass jac=True." if isinstance(value, tuple) else ""
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}.{hint}")
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but it has shape {array.shape}.")
    return array.reshape(())


def as_scalar(value: object, name: str) -> float:
    """Return one real number."""
    number = as_number(value, name)
    if number.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not {number.dtype}. Take its real part.")
    return float(number.item())


def leaves(point: Point) -> Iterator[Array]:
    if isinstance(point, tuple):
        for part in point:
            yield from leaves(part)
    else:
        yield point


def map_leaves(function: Callable[..., Any], point: Point, *others: Point) -> Point:
    """Apply `function` to matching arrays of several points."""
    if isinstance(point, tuple):
        return tuple(map_leaves(function, *parts) for parts in zip(point, *others, strict=True))
    return function(point, *others)


def add(u: Point, weight: float, v: Point) -> Point:
    """Return u + weight·v."""
    return map_leaves(lambda a, b: np.add(a, np.multiply(weight, b)), u, v)


def scale(weight: float, u: Point) -> Point:
    return map_leaves(lambda a: np.multiply(weight, a), u)


def copy(u: Point) -> Point:
    return scale(1.0, u)


def dot(u: Point, v: Point) -> float:
    """Return the real Euclidean inner product."""
    return float(sum(leaves(map_leaves(lambda a, b: np.vdot(a, b).real, u, v))))


def length(u: Point) -> float:
    return dot(u, u) ** 0.5


def is_finite(u: Point) -> bool:
    return all(np.isfinite(part).all() for part in leaves(u))


def gaussian(shape: tuple[int, ...], is_complex: bool, rng: np.random.Generator) -> Array:
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if is_complex else real


def split(value: Any, count: int, name: str) -> tuple[Point, ...]:
    """Return the parts of what should be a tuple of `count` points.

    A list will do, and so will an array that stacks the parts along its first axis.
    """
    if not isinstance(value, tuple | list):
        if getattr(value, "shape", ())[:1] == (count,):
            return tuple(read_array(value, name))
        raise TypeError(f"{name} must be a tuple of {count} parts, not {type(value).__name__}.")
    if len(value) != count:
        raise ValueError(f"{name} has {len(value)} parts, but the manifold's points have {count}.")
    return tuple(value)


def stack(points: Sequence[Point]) -> Point:
    return map_leaves(lambda *arrays: np.stack(arrays), *points)


def read_stack(value: Any, count: int, name: str) -> Point:
    """Return `value` with arrays whose first axes all hold `count`."""
    if isinstance(value, tuple):
        return tuple(read_stack(part, count, name) for part in value)
    array = read_array(value, name)
    if array.shape[:1] != (count,):
        raise ValueError(f"{name} has shape {array.shape}, but its first axis must hold {count}.")
    return array


def unstack(value: Any, count: int, name: str) -> list[Point]:
    """Undo `stack`: split each array of `value` along its first axis."""
    if isinstance(value, tuple):
        return list(zip(*(unstack(part, count, name) for part in value), strict=True))
    return list(read_stack(value, count, name))
