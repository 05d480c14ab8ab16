"""Compare a gradient with differences of the cost."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcg import _points as points
from rcg._arrays import EPSILON
from rcg._minimize.objective import Objective
from rcg._points import Point
from rcg.manifolds._base import Manifold

DIRECTIONS = 4
AGREEMENT = 1e-3
LONGEST = 1e153  # of x, beyond which a step could make its square overflow
STEPS = 10.0 ** -np.arange(1, 11)


class Comparison(NamedTuple):
    ok: bool
    message: str
    blames_gradient: bool = False


def wrong_gradient(message: str) -> Comparison:
    return Comparison(False, message, blames_gradient=True)


def compare_with_cost(
    objective: Objective, manifold: Manifold, x: Point, rng: np.random.Generator
) -> Comparison:
    value, flat, noise = objective.sample(x, True)
    if not math.isfinite(value):
        return Comparison(False, f"The cost is not finite at x: it is {value}.")
    if not np.isfinite(flat).all():
        return Comparison(False, "The gradient is not finite at x.")
    gradient = objective.geometry.layout.unflatten(flat)
    extent = math.sqrt(abs(manifold.inner_product(x, x, x))) or 1.0
    if extent > LONGEST:
        return Comparison(False, "x is too large to take differences at. Try another x.")

    def along(u: Point) -> Callable[[float], float]:
        return lambda t: objective.sample(manifold.retraction(x, points.scale(t, u)), False)[0]

    entries = np.abs(objective.geometry.layout.flatten(x, "x"))
    finest = min(extent, entries[entries > 0].min(initial=1))
    directions = [manifold.random_tangent_vector(x, rng) for _ in range(DIRECTIONS)]
    claimed = np.array([manifold.inner_product(x, gradient, u) for u in directions])
    measured, doubt = np.transpose([slope(along(u), extent, finest, noise) for u in directions])
    if not np.isfinite(measured).all():
        return Comparison(False, "The cost is not finite beside x. Test inside its domain.")
    size = max(np.abs(measured).max(), np.abs(claimed).max())
    allowed = 10 * doubt + size * max(1e-6, 100 * objective.derivative.gradient_epsilon)
    # At a minimum, the rounding of x itself gives a slope: the curvature times that error.
    rise = abs(along(directions[0])(1e-4 * extent) - value)
    if math.isfinite(rise) and size * extent < 1e-4 * rise:
        allowed += 1e3 * EPSILON * rise / (1e-8 * extent)
    other_value = objective.sample(manifold._equivalent(x, rng), False)[0]
    if abs(other_value - value) > rise + 100 * noise:
        return Comparison(
            False,
            f"The cost is {value:.8g} at x, but {other_value:.8g} for another basis of the same "
            "subspace. On Grassmann it must depend on the span alone; otherwise use Stiefel.",
        )

    def fits(slopes: np.ndarray) -> bool:
        return bool(np.all(np.abs(slopes - measured) <= allowed))

    error = np.abs(claimed - measured).max() / size if size else 0.0
    if fits(claimed):
        if allowed.max() > 0.1 * size:
            return Comparison(True, "The gradient is within the cost's noise here. Try another x.")
        return Comparison(True, f"The gradient agrees with the cost, to a relative {error:.0e}.")
    if fits(-claimed):
        return wrong_gradient("The gradient has the wrong sign.")
    if not claimed.any():
        return wrong_gradient("The gradient is zero along the manifold, but the cost changes.")
    factor = (claimed / size) @ (measured / size) / np.sum((claimed / size) ** 2)
    if fits(factor * claimed):
        return wrong_gradient(
            f"The gradient is wrong by a constant factor: multiply it by {factor:.4g}."
        )
    worst = np.abs(claimed - measured).argmax()

    def is_wrong_in(index: int) -> bool:
        parts = enumerate(directions[worst])
        u = manifold.projection(x, tuple(points.scale(i == index, part) for i, part in parts))
        found, its_doubt = slope(along(u), extent, finest, noise)
        return abs(manifold.inner_product(x, gradient, u) - found) > 10 * its_doubt + allowed[worst]

    hint, count = "", len(x) if isinstance(x, tuple) else 0
    if 0 < len(wrong := [f"x[{i}]" for i in range(count) if is_wrong_in(i)]) < count:
        hint = f" The fault is in the part for {' and '.join(wrong)}."
    if any(np.iscomplexobj(part) for part in points.leaves(x)):
        hint += " For complex points it must be df/dRe + i df/dIm: try its conjugate."
    return wrong_gradient(
        f"The gradient is wrong: along one direction it gives the slope {claimed[worst]:.8g}, but "
        f"the cost has {measured[worst]:.8g}.{hint}",
    )


def slope(
    line: Callable[[float], float], extent: float, finest: float, noise: float
) -> tuple[float, float]:
    """Return the central difference at 0 that is the least in doubt, and that doubt."""
    steps = STEPS * max(extent, 1)
    if (share := finest / max(extent, 1)) < 1:  # f may vary on the scale of the smallest entry
        steps = np.concatenate([steps, steps[-1] * STEPS[share < STEPS]])
    with np.errstate(all="ignore"):  # the longer steps may leave the cost's domain
        estimates = np.array([(line(step) - line(-step)) / (2 * step) for step in steps])
        doubts = np.abs(np.diff(estimates)) + noise / steps[:-1] / 4
    doubts[~np.isfinite(doubts)] = np.inf
    if estimates[:-1].any():
        doubts[estimates[:-1] == 0] += np.abs(estimates[np.isfinite(estimates)]).max(initial=0)
    with np.errstate(all="ignore"):
        relative = np.nan_to_num(doubts / np.abs(estimates[:-1]), nan=np.inf)
    # Steps far too long for f all give nearly 0, and only seem to agree.
    best = relative.argmin() if relative.min() < AGREEMENT else doubts.argmin()
    return (estimates[best], doubts[best]) if doubts[best] < np.inf else (math.nan, math.nan)
