"""Arrays of positive numbers, and probability vectors."""

import numpy as np

from rcg._arrays import Array
from rcg._points import Point, Seed
from rcg.manifolds._built_in import ArrayManifold, as_shape, as_size
from rcg.manifolds._euclidean import Euclidean
from rcg.manifolds._lift import (
    SMALLEST,
    Lift,
    Preconditioner,
    damping,
    invert_weights,
    least_room,
)
from rcg.manifolds._sphere import Sphere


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

    def _lift(self) -> Lift | None:
        return SquareLift(Euclidean(*self._shape)) if self._has_our_geometry() else None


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

    def _lift(self) -> Lift | None:
        return SimplexLift(Sphere(*self._shape)) if self._has_our_geometry() else None


class SquareLift(Lift):
    """x = y², entry by entry."""

    def __init__(self, base: ArrayManifold) -> None:
        super().__init__(base)
        self.axes = tuple(range(-len(base._shape), 0))

    def up(self, x: Point) -> Point:
        return np.sqrt(x)

    def down(self, y: Point, margin: float = 1.0) -> Point:
        with np.errstate(all="ignore"):
            return y * y + margin * SMALLEST

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        with np.errstate(all="ignore"):
            return 2 * (y / x) * (g / x) if is_riemannian else 2 * y * g

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        with np.errstate(all="ignore"):
            weights = 4 * y * y + damping(np.abs(gradient), np.abs(y), step)
        inverse = invert_weights(weights, self.axes)
        return lambda v: inverse * v

    def room(self, x: Point) -> float:
        return least_room(x.min(self.axes) / np.maximum(x.max(self.axes), 1))


class SimplexLift(SquareLift):
    """x = y², with y on the sphere."""

    def down(self, y: Point, margin: float = 1.0) -> Point:
        x = super().down(y, margin)
        with np.errstate(all="ignore"):
            return np.maximum(x / x.sum(-1, keepdims=True), margin * SMALLEST)

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        with np.errstate(all="ignore"):
            if is_riemannian:
                return 2 * (y / x) * g
            # A common part cancels exactly, not to rounding.
            g = g - np.take_along_axis(g, x.argmax(-1)[..., None], -1)
            return 2 * y * (g - (x * g).sum(-1, keepdims=True))

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        divide = super().preconditioner(y, gradient, step)
        normal = divide(y)
        normal /= np.maximum((y * normal).sum(-1, keepdims=True), SMALLEST)

        def apply(v: Array) -> Array:
            # W restricted to the tangent space is inverted; the normal part passes unchanged.
            w = divide(v - y * (normal * v).sum(-1, keepdims=True))
            return w - normal * (y * w).sum(-1, keepdims=True) + y * (y * v).sum(-1, keepdims=True)

        return apply


def require_positive(x: Array, name: str) -> Array:
    if not x.min() > 0:
        raise ValueError(f"Every entry of {name} must be positive, but the least is {x.min()}.")
    return x
