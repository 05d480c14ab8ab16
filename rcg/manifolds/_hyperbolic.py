"""Hyperbolic space."""

import numpy as np

from rcg._arrays import Array
from rcg._points import Point, Seed
from rcg.manifolds._built_in import ArrayManifold, as_size


class PoincareBall(ArrayManifold):
    """Hyperbolic space of curvature −1, as the vectors of norm below 1.

    The metric is λ²uᵀv with λ = 2/(1 − ‖x‖²). The retraction is the Möbius sum x ⊕ w, where
    w = s/(1 + ‖s‖²/3) and s = λu/2. It follows the geodesic, but turns back at a distance of 2.6,
    so that no long step can end at the rim, where every gradient seems to vanish.

    Parameters
    ----------
    n : int
        The dimension.

    Examples
    --------
    >>> from rcg.manifolds import PoincareBall
    >>> PoincareBall(2).retraction([0, 0], [1, 0])
    array([0.75, 0.  ])
    """

    def __init__(self, n: int) -> None:
        n = as_size("n", n)
        self.dim = self._describe((n,), (n,))

    def inner_product(self, x: Point, u: Point, v: Point) -> float:
        x, u, v = self._checked(x=x, u=u, v=v)
        return float(4 * np.vdot(u, v) / (1 - x @ x) ** 2)

    def projection(self, x: Point, v: Point) -> Point:
        return self._checked(x=x, v=v)[1]

    def euclidean_to_riemannian_gradient(self, x: Point, g: Point) -> Point:
        x, g = self._checked(x=x, g=g)
        return g * (1 - x @ x) ** 2 / 4

    def retraction(self, x: Point, u: Point) -> Point:
        x, u = self._checked(x=x, u=u)
        with np.errstate(all="ignore"):
            room = 1 - x @ x
            w = u / (room + (u @ u) / (3 * room))
            y = x + room * (w + (w @ w) * x) / mobius_denominator(x, w)
        # So far out that rounding reaches the rim: the line search steps back from NaN.
        return y if y @ y < 1 else np.full_like(y, np.nan)

    def differentiated_retraction(self, x: Point, u: Point, v: Point) -> Point:
        x, u, v = self._checked(x=x, u=u, v=v)
        room = 1 - x @ x
        divisor = room + (u @ u) / (3 * room)
        w = u / divisor
        rate = (v - 2 * (u @ v) / (3 * room) * w) / divisor
        denominator = mobius_denominator(x, w)
        growth = 2 * (x @ rate + (x @ x) * (w @ rate)) / denominator
        return room * (rate + 2 * (w @ rate) * x - growth * (w + (w @ w) * x)) / denominator

    def random_point(self, rng: Seed = None) -> Point:
        v = self._gaussian(rng)
        return v / np.sqrt(2 * len(v) + v @ v)

    def _nearest(self, x: Array, name: str) -> Array:
        if not (np.abs(x).max() < 1 and x @ x < 1):
            raise ValueError(f"{name} must have a norm below 1.")
        return x


def mobius_denominator(x: Array, w: Array) -> float:
    return 1 + 2 * (x @ w) + (x @ x) * (w @ w)
