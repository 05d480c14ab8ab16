"""Read `bounds` and `l1`, which act on the point's own entries."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds

from rcg._arrays import Array, read_array
from rcg._minimize.constraints.envelope import Envelope
from rcg._minimize.constraints.limits import check_limits, real_array, refuse_keep_feasible
from rcg._minimize.models.coordinates import Pieces
from rcg._points import Point, leaves, map_leaves, split
from rcg.manifolds import DoublyStochastic, Manifold, Positive, Simplex
from rcg.manifolds._products.manifolds import Composite


def read_entries(
    bounds: Any, l1: Any, manifold: Manifold, x: Point, pieces: Pieces
) -> Envelope | None:
    if bounds is None and l1 is None:
        return None
    size = pieces.geometry.size
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    if bounds is not None:
        lower, upper = read_bounds(bounds, x, size)
    weights = np.zeros(size) if l1 is None else flat(read_weights(l1, x, "l1"), x)
    is_complex = flat(map_leaves(np.iscomplexobj, x), x) > 0
    if (is_complex & (weights > 0) & (np.isfinite(lower) | np.isfinite(upper))).any():
        raise ValueError("A complex entry can have bounds or an l1 weight, but not both.")
    if l1 is not None and (weights * flat(is_positive(manifold, x), x)).any():
        raise ValueError(
            "l1 cannot act on the entries of Positive, Simplex or DoublyStochastic, which are "
            "never 0. Add Σw·x to the cost, or use Euclidean with bounds."
        )
    table = np.array([lower, upper, weights, is_complex & (weights > 0)])
    if pieces.public_order is not None:
        table[:, pieces.public_order] = table.copy()
    return Envelope(table[0], table[1], table[2], np.flatnonzero(table[3])[::2])


def flat(values: Point, x: Point) -> Array:
    """One number for each real number of x. Both parts of a complex entry get its value."""

    def spread(value: Array, part: Array) -> Array:
        return np.repeat(np.broadcast_to(value, part.shape), 1 + np.iscomplexobj(part))

    return np.concatenate(list(leaves(map_leaves(spread, values, x)))).astype(float)


def is_positive(manifold: Manifold, x: Point) -> Point:
    if isinstance(manifold, Composite) and manifold._lift() is not None:
        parts = map(is_positive, manifold._factors(), manifold._split(x, "x"))
        return manifold._join(list(parts))
    answer = isinstance(manifold, Positive | Simplex | DoublyStochastic)
    return map_leaves(lambda part: np.full(part.shape, answer), x)


def read_weights(l1: Any, x: Point, name: str) -> Point:
    if isinstance(x, tuple):
        is_one = not isinstance(l1, tuple | list) and np.ndim(l1) == 0
        parts = enumerate(zip([l1] * len(x) if is_one else split(l1, len(x), name), x, strict=True))
        return tuple(read_weights(each, part, f"{name}[{i}]") for i, (each, part) in parts)
    weights = real_array(l1, name)
    if read_array(l1, name).dtype.kind == "b" and weights.ndim == 0:
        raise TypeError(f"{name} must be a weight, not {l1!r}.")
    if not ((weights >= 0) & (weights < np.inf)).all():
        raise ValueError(f"{name} must be finite, and zero or more.")
    if (fitted := broadcast(weights, x.shape)) is None:
        raise ValueError(f"{name} has shape {weights.shape}, but the point has {x.shape}.")
    return fitted


def broadcast(array: Array, shape: tuple[int, ...]) -> Array | None:
    """Broadcast `array`, or else take it for the flat form."""
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        return array.reshape(shape) if array.shape == (np.prod(shape),) else None


def read_bounds(bounds: Any, x: Point, size: int) -> tuple[Array, Array]:
    if isinstance(bounds, Bounds):
        refuse_keep_feasible(bounds, "bounds")
        lower, upper = (
            read_side(side, name, x, size)
            for side, name in ((bounds.lb, "bounds.lb"), (bounds.ub, "bounds.ub"))
        )
    else:
        lower, upper = read_pairs(bounds, size)
    check_limits(lower, upper, "bounds")
    return lower, upper


def read_side(side: Any, name: str, x: Point, size: int) -> Array:
    array = real_array(side, name)
    has_complex = any(map(np.iscomplexobj, leaves(x)))
    if array.shape == (size,) or (array.size == 1 and (not has_complex or np.isinf(array).all())):
        return np.broadcast_to(array.ravel(), size)
    if has_complex:
        raise ValueError(
            f"Complex numbers have no order. Give {name} one limit for each of the point's {size} "
            "real numbers, with each imaginary part after its real part."
        )
    if isinstance(x, tuple) or (fitted := broadcast(array, x.shape)) is None:
        own = "" if isinstance(x, tuple) else f"broadcast to the point's shape {x.shape}, or "
        raise ValueError(
            f"{name} has shape {array.shape}. It must {own}hold one limit for each of the point's "
            f"{size} numbers."
        )
    return fitted.ravel()


def read_pairs(bounds: Any, size: int) -> tuple[Array, Array]:
    advice = "For limits that all entries share, pass scipy.optimize.Bounds(lower, upper)."
    try:
        pairs = [
            (-np.inf if low is None else low, np.inf if high is None else high)
            for low, high in bounds
        ]
    except (TypeError, ValueError):
        raise TypeError(
            f"bounds must be a scipy.optimize.Bounds, or a list of pairs (lower, upper). {advice}"
        ) from None
    table = real_array(pairs, "bounds")
    if len(pairs) != size or table.size != 2 * size:
        raise ValueError(
            f"bounds has {len(pairs)} pairs, but the point has {size} real numbers. {advice}"
        )
    lower, upper = table.reshape(size, 2).T
    return lower, upper


def as_bounds(bounds: Any) -> Any:
    """Read the (lower, upper) of SciPy's least_squares too. Two pairs could be either form."""
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        return bounds
    if all(
        isinstance(side, tuple | list | np.ndarray) and np.shape(side) == (2,) for side in bounds
    ):
        are_tuples = [isinstance(side, tuple) for side in bounds]
        if any(limit is None for side in bounds for limit in side) or (
            isinstance(bounds, list) and all(are_tuples)
        ):
            return bounds
        if not isinstance(bounds, tuple) or any(are_tuples):
            raise ValueError(
                "These bounds could be (lower, upper) or a pair for each of two entries. Pass "
                "scipy.optimize.Bounds(lower, upper)."
            )
    lower, upper = (
        real_array(no_limit if side is None else side, "bounds")
        for side, no_limit in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    try:
        np.broadcast_shapes(lower.shape, upper.shape)
    except ValueError:
        raise ValueError(
            f"The lower bounds have shape {lower.shape}, but the upper ones {upper.shape}."
        ) from None
    return Bounds(lower, upper)
