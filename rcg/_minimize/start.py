"""The point where a run begins: drawn, completed, or brought back into the manifold."""

from typing import Any

import numpy as np

from rcg._arrays import Array, read_array
from rcg._points import Point, split
from rcg.manifolds import (
    DoublyStochastic,
    Manifold,
    PoincareBall,
    Positive,
    PositiveDefinite,
    Power,
    Product,
    Simplex,
    SpecialOrthogonal,
)
from rcg.manifolds._built_in import BuiltIn
from rcg.manifolds._products.manifolds import Composite

# How far inside a point is put, relative to its size. These metrics degenerate at the edge, so
# the nearest point would be the worst start.
MARGIN = 0.1
BALL_RADIUS = 0.5  # where the ball's metric is still within a factor of 2 of that at its centre


def starting_point(manifold: Manifold, x: Point | None, name: str, rng: Any) -> Point:
    """Return a clean copy of `x` on the manifold. None, for it or a part of it, is drawn."""
    if x is None:
        x = draw(manifold, name, rng)
    elif not manifold._is_one_array and not isinstance(x, np.ndarray):
        x = completed(manifold, x, name, np.random.default_rng(rng))
    return manifold._place(x, name)


def draw(manifold: Manifold, name: str, rng: Any) -> Point:
    try:
        return manifold.random_point(np.random.default_rng(rng))
    except NotImplementedError as error:
        raise ValueError(f"{name} cannot be None here. {error}") from error


def completed(manifold: Manifold, x: Point | None, name: str, rng: np.random.Generator) -> Point:
    """Return `x` with tuples where the manifold's points have them, and with no part missing."""
    if x is None:
        return draw(manifold, name, rng)
    if isinstance(manifold, Product):
        pairs = enumerate(zip(manifold._factors(), manifold._split(x, name), strict=True))
        return tuple(completed(factor, part, f"{name}[{i}]", rng) for i, (factor, part) in pairs)
    if manifold._is_one_array or not is_loose(x):
        return x
    manifold._check_form(x, name)
    try:
        if isinstance(manifold, Power) and not has_gap(x):  # one factor's point shows the form
            one = manifold._factors()[0].random_point(rng)
            if isinstance(one, tuple):
                return like(one, x, name)
        model = manifold.random_point(rng)
    except NotImplementedError:  # then only their shapes can tell parts from the rows of an array
        is_ragged = len({getattr(part, "shape", None) for part in x}) > 1
        return tuple(x) if is_ragged and all(hasattr(part, "shape") for part in x) else x
    if isinstance(manifold, Power) and not isinstance(model, tuple):
        parts = enumerate(zip(split(x, len(model), name), model, strict=True))
        return [like(drawn, part, f"{name}[{i}]") for i, (part, drawn) in parts]
    return like(model, x, name)


def is_loose(x: Point | None) -> bool:
    """Say whether a list or None stands anywhere in `x`."""
    return any(map(is_loose, x)) if isinstance(x, tuple) else x is None or isinstance(x, list)


def has_gap(x: Point | None) -> bool:
    return any(map(has_gap, x)) if isinstance(x, tuple | list) else x is None


def like(model: Point, x: Point | None, name: str) -> Point:
    """Return `x` in the form of the point `model`, which also supplies the parts that are None."""
    if x is None:
        return model
    if not isinstance(model, tuple):
        return read_array(x, name)
    pairs = enumerate(zip(model, split(x, len(model), name), strict=True))
    return tuple(like(drawn, part, f"{name}[{i}]") for i, (drawn, part) in pairs)


def brought_back(manifold: Manifold, x: Point) -> Point:
    """Return `x`, with each factor that is not inside its set reflected to a point well inside."""
    if isinstance(manifold, Composite):
        return manifold._join(list(map(brought_back, manifold._factors(), manifold._split(x, "x"))))
    for kind, bring_back in WAYS_BACK.items():
        if isinstance(manifold, kind) and np.isfinite(x).all():
            try:
                manifold._nearest(manifold._read(x, "x"), "x")
            except ValueError:
                return bring_back(x)
    return x


def reflect_entries(x: Array, limit: float = 0) -> Array:
    """Make the entries that are not above `limit` clearly positive."""
    return np.where(x > limit, x, np.maximum(-x, MARGIN * np.abs(x).mean() or 1))


def reflect_eigenvalues(x: Array) -> Array:
    values, vectors = np.linalg.eigh(x / 2 + x.conj().T / 2)
    return vectors * reflect_entries(values, MARGIN * np.abs(values).mean()) @ vectors.conj().T


def shrink_into_ball(x: Array) -> Array:
    x = x / np.abs(x).max()
    return x * (BALL_RADIUS / np.linalg.norm(x))


def nearest_rotation(x: Array) -> Array:
    left, _, right = np.linalg.svd(x)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return left @ right


WAYS_BACK: dict[type[BuiltIn], Any] = {
    Positive: reflect_entries,
    Simplex: reflect_entries,
    DoublyStochastic: reflect_entries,
    PositiveDefinite: reflect_eigenvalues,
    PoincareBall: shrink_into_ball,
    SpecialOrthogonal: nearest_rotation,
}
