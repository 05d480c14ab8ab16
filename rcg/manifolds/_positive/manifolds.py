"""Arrays of positive numbers, and probability vectors."""

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._points import Point, Seed
from rcg.manifolds._built_in import BuiltIn, as_shape, as_size
from rcg.manifolds._euclidean import Euclidean
from rcg.manifolds._geometry import Geometry, TangentSpace
from rcg.manifolds._lift import (
    SMALLEST,
    Lift,
    Preconditioner,
    damping,
    invert_weights,
    least_room,
)
from rcg.manifolds._positive.geometry import PositiveGeometry, SimplexGeometry
from rcg.manifolds._spheres import geodesics as circles
from rcg.manifolds._spheres.manifolds import Sphere
from rcg.manifolds._stacks import lengths


class Positive(BuiltIn):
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

    _is_lenient = True

    def __init__(self, *shape: int) -> None:
        shape = as_shape(shape)
        self.dim = self._describe(shape, shape)

    def _compiled_geometry(self, x: Point) -> Geometry:
        return PositiveGeometry(self._layout(), is_strict=True)

    def _at(self, x: Point) -> TangentSpace:
        return TangentSpace(PositiveGeometry(self._layout(), is_strict=False), x)

    def _from_gaussian(self, gaussian: Array) -> Array:
        return np.exp(gaussian)

    def _off_edge(self, x: Array) -> Array:
        return np.where(x == 0, SMALLEST, x)

    def _nearest(self, x: Array, name: str) -> Array:
        return require_positive(x, name)

    def _lift(self) -> Lift | None:
        return SquareLift(Euclidean(*self._shape)) if self._has_our_geometry() else None

    def _exp(self, x: Array, u: Array) -> Array:
        return x * np.exp(u / x)

    def _log(self, x: Array, y: Array) -> Array:
        return x * log_ratio(y, x)

    def _dist(self, x: Array, y: Array) -> Array:
        return lengths(log_ratio(y, x), len(self._shape))


class Simplex(BuiltIn):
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

    _is_lenient = True

    def __init__(self, n: int) -> None:
        n = as_size("n", n)
        self.dim = self._describe((n,), (n,)) - 1

    def _compiled_geometry(self, x: Point) -> Geometry:
        return SimplexGeometry(self._layout(), is_strict=True)

    def _at(self, x: Point) -> TangentSpace:
        return TangentSpace(SimplexGeometry(self._layout(), is_strict=False), x)

    def random_point(self, rng: Seed = None) -> Point:
        return np.random.default_rng(rng).dirichlet(np.ones(self._shape))

    def _off_edge(self, x: Array) -> Array:
        return raise_zero_shares(x)

    def _nearest(self, x: Array, name: str) -> Array:
        x = require_positive(x, name) / x.max(-1, keepdims=True)
        return np.maximum(x / row_sums(x), SMALLEST)

    def _lift(self) -> Lift | None:
        return SimplexLift(Sphere(*self._shape)) if self._has_our_geometry() else None

    def _exp(self, x: Array, u: Array) -> Array:
        root = np.sqrt(x)
        return circles.exp(root, u / (2 * root)) ** 2 + SMALLEST

    def _log(self, x: Array, y: Array) -> Array:
        root = np.sqrt(x)
        return 2 * root * circles.log(root, np.sqrt(y))

    def _dist(self, x: Array, y: Array) -> Array:
        return 2 * lengths(circles.log(np.sqrt(x), np.sqrt(y)))


class SquareLift(Lift):
    """x = y², entry by entry."""

    def __init__(self, base: BuiltIn) -> None:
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
        with np.errstate(all="ignore"):
            x = y * y + margin * SMALLEST
            return np.maximum(x / row_sums(x), margin * SMALLEST)

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        with np.errstate(all="ignore"):
            if is_riemannian:
                return 2 * (y / x) * g
            # A common part cancels exactly, not to rounding.
            g = g - at_largest(g, x)
            return 2 * y * (g - row_sums(x * g))

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        return on_unit_rows(super().preconditioner(y, gradient, step), y)


def on_unit_rows(divide: Preconditioner, y: Array) -> Preconditioner:
    """Adapt v ↦ W⁻¹v, which acts on each row alone, to rows that stay on the unit sphere."""
    normal = divide(y)
    normal /= np.maximum(row_sums(y * normal), SMALLEST)

    def apply(v: Array) -> Array:
        # W restricted to the tangent space is inverted; the normal part passes unchanged.
        w = divide(v - y * row_sums(normal * v))
        return w - normal * row_sums(y * w) + y * row_sums(y * v)

    return apply


def row_sums(a: Array) -> Array:
    """Sum the last axis, for broadcasting. One row gives a number, which is quicker to use."""
    return np.add.reduce(a) if a.ndim == 1 else np.add.reduce(a, -1, keepdims=True)


def at_largest(g: Array, x: Array) -> Array:
    """Return the entry of each row of `g` where that row of `x` is largest."""
    columns = x.argmax(-1)
    if x.ndim == 1:
        return g[columns]
    return g.take(np.arange(0, x.size, x.shape[-1]).reshape(columns.shape) + columns)[..., None]


def log_ratio(y: Array, x: Array) -> Array:
    change = (y - x) / x
    return np.where(np.abs(change) < 0.5, np.log1p(change), np.log(y) - np.log(x))


def raise_zero_shares(x: Array) -> Array:
    """Make zeros positive, and also what the rounding of 1 − Σ took below zero."""
    rounding = x.shape[-1] * EPSILON * x.max(-1, keepdims=True)
    return np.where((-rounding <= x) & (x <= 0), SMALLEST, x)


def require_positive(x: Array, name: str) -> Array:
    if not x.min() > 0:
        raise ValueError(f"Every entry of {name} must be positive, but the least is {x.min()}.")
    return x
