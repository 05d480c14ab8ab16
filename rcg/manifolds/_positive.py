"""Arrays of positive numbers, and probability vectors."""

import numpy as np

from rcg._arrays import Array
from rcg._points import Point, Seed
from rcg.manifolds._built_in import ArrayManifold, as_shape, as_size

SMALLEST = 1e-150  # entries stop here, so that they and their squares stay positive


class Positive(ArrayManifold):
    """Arrays whose entries are all positive.

    The metric is ⟨u, v⟩ = Σ uᵢvᵢ/xᵢ², and the retraction is x + u + u²/2x, entry by entry: those
    of `PositiveDefinite` for each entry alone.

    Parameters
    ----------
    *shape : int
        The shape of a point.

    Examples
    --------
    >>> from rcg.manifolds import Positive
    >>> Positive(2).retraction([1, 1], [1, -1])
    array([2.5, 0.5])
    """

    def __init__(self, *shape: int) -> None:
        shape = as_shape(shape)
        self.dim = self._describe(shape, shape)

    def inner_product(self, x: Point, u: Point, v: Point) -> float:
        x, u, v = self._checked(x=x, u=u, v=v)
        return float(np.vdot(u / x, v / x))

    def projection(self, x: Point, v: Point) -> Point:
        return self._checked(x=x, v=v)[1]

    def euclidean_to_riemannian_gradient(self, x: Point, g: Point) -> Point:
        x, g = self._checked(x=x, g=g)
        with np.errstate(over="ignore"):
            return x * g * x

    def retraction(self, x: Point, u: Point) -> Point:
        x, u = self._checked(x=x, u=u)
        with np.errstate(over="ignore", invalid="ignore"):
            return x + u * (1 + u / x / 2)

    def differentiated_retraction(self, x: Point, u: Point, v: Point) -> Point:
        x, u, v = self._checked(x=x, u=u, v=v)
        return v * (1 + u / x)

    def random_point(self, rng: Seed = None) -> Point:
        return np.exp(self._gaussian(rng))

    def _nearest(self, x: Array, name: str) -> Array:
        return require_positive(x, name)


class Simplex(ArrayManifold):
    """Probability vectors: positive entries that sum to 1.

    The metric is Fisher's, ⟨u, v⟩ = Σ uᵢvᵢ/xᵢ, which makes √x a point of a sphere. The retraction
    is that sphere's: (x + u/2)²/x, divided by its sum. A minimum with entries that are zero is
    approached as fast as any other.

    Parameters
    ----------
    n : int
        The number of entries.

    Examples
    --------
    >>> import rcg
    >>> rcg.minimize(lambda p: p @ [3, 1, 2], None, rcg.manifolds.Simplex(3)).x.round(6)
    array([0., 1., 0.])
    """

    def __init__(self, n: int) -> None:
        n = as_size("n", n)
        self.dim = self._describe((n,), (n,)) - 1

    def inner_product(self, x: Point, u: Point, v: Point) -> float:
        x, u, v = self._checked(x=x, u=u, v=v)
        return float(np.vdot(u / x, v))

    def projection(self, x: Point, v: Point) -> Point:
        x, v = self._checked(x=x, v=v)
        return v - v.sum() * x

    def euclidean_to_riemannian_gradient(self, x: Point, g: Point) -> Point:
        x, g = self._checked(x=x, g=g)
        with np.errstate(invalid="ignore"):
            g -= g[x.argmax()]  # a common part cancels exactly, not to rounding
            return x * (g - x @ g)

    def retraction(self, x: Point, u: Point) -> Point:
        x, u = self._checked(x=x, u=u)
        with np.errstate(over="ignore", invalid="ignore"):
            weights = (x + u / 2) ** 2 / x
            return np.maximum(weights / weights.sum(), SMALLEST)

    def differentiated_retraction(self, x: Point, u: Point, v: Point) -> Point:
        x, u, v = self._checked(x=x, u=u, v=v)
        growth = 1 + u / x / 2
        weights, rates = x * growth * growth, growth * v
        total = weights.sum()
        return (rates - weights * (rates.sum() / total)) / total

    def random_point(self, rng: Seed = None) -> Point:
        return np.random.default_rng(rng).dirichlet(np.ones(self._shape))

    def _nearest(self, x: Array, name: str) -> Array:
        x = require_positive(x, name) / x.max()
        return np.maximum(x / x.sum(), SMALLEST)


def require_positive(x: Array, name: str) -> Array:
    if not x.min() > 0:
        raise ValueError(f"Every entry of {name} must be positive, but the least is {x.min()}.")
    return x
