"""Hyperbolic space."""

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._points import Point
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._geometry import Geometry, TangentSpace
from rcg.manifolds._hyperbolic import geodesics
from rcg.manifolds._hyperbolic.geometry import BallGeometry, HyperboloidGeometry
from rcg.manifolds._lift import (
    Lift,
    Preconditioner,
    damping,
    invert_weights,
    least_room,
)
from rcg.manifolds._spheres.manifolds import Sphere

FARTHEST = 1 / EPSILON  # beyond this x₀, neighbouring arrays are over a unit of distance apart
LEAST_GAP = 4 / FARTHEST  # to the rim of the ball, which keeps x₀ below half of that


class PoincareBall(BuiltIn):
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

    _is_lenient = True

    def __init__(self, n: int) -> None:
        n = as_size("n", n)
        self.dim = self._describe((n,), (n,))

    def _compiled_geometry(self, x: Point) -> Geometry:
        return BallGeometry(self._layout(), is_strict=True)

    def _at(self, x: Point) -> TangentSpace:
        return TangentSpace(BallGeometry(self._layout(), is_strict=False), x)

    def _from_gaussian(self, gaussian: Array) -> Array:
        return gaussian / np.sqrt(2 * self.dim + squared_norms(gaussian))

    def _nearest(self, x: Array, name: str) -> Array:
        if not (np.abs(x).max() < 1 and squared_norms(x).max() < 1):
            raise ValueError(f"{name} must have a norm below 1.")
        return x

    def _lift(self) -> Lift | None:
        return BallLift(Sphere(self.dim + 1)) if self._has_our_geometry() else None

    def _exp(self, x: Array, u: Array) -> Array:
        return geodesics.ball_exp(x, gap_to_rim(x), u)

    def _log(self, x: Array, y: Array) -> Array:
        return geodesics.ball_log(x, gap_to_rim(x), y, gap_to_rim(y))

    def _dist(self, x: Array, y: Array) -> Array:
        return geodesics.ball_distance(x, gap_to_rim(x), y, gap_to_rim(y))[..., 0]


class Hyperboloid(BuiltIn):
    """Hyperbolic space of curvature −1, as the x with x₀² − x₁² − … − xₙ² = 1 and x₀ > 0.

    The metric is Minkowski's, ⟨u, v⟩ = −u₀v₀ + u₁v₁ + … + uₙvₙ (Nickel and Kiela, 2018). The
    retraction √(1 + ⟨u, u⟩)·x + u follows the geodesic for a distance of arsinh ‖u‖, so a long step
    does not overflow. A start keeps x₁, …, xₙ and has x₀ computed from them, and `projection`
    treats a vector likewise. Rounding moves a point by about 1e-16·x₀.

    Parameters
    ----------
    n : int
        The dimension. A point has n + 1 entries.

    Examples
    --------
    >>> from rcg.manifolds import Hyperboloid
    >>> Hyperboloid(1).retraction([1, 0], [0, 0.75])
    array([1.25, 0.75])
    """

    def __init__(self, n: int) -> None:
        n = as_size("n", n)
        self.dim = self._describe((n,), (n + 1,)) - 1

    def _compiled_geometry(self, x: Point) -> Geometry:
        return HyperboloidGeometry(self._layout())

    def _from_gaussian(self, gaussian: Array) -> Array:
        return above(gaussian[..., 1:] / np.sqrt(self.dim))

    def _nearest(self, x: Array, name: str) -> Array:
        if not np.abs(x[..., 1:]).max() < FARTHEST:
            raise ValueError(f"{name} is too far out: rounding moves it by more than a unit.")
        return above(x[..., 1:])

    def _lift(self) -> Lift | None:
        return HyperboloidLift(Sphere(self.dim + 1)) if self._has_our_geometry() else None

    def _exp(self, x: Array, u: Array) -> Array:
        return geodesics.hyperboloid_exp(x, u)

    def _log(self, x: Array, y: Array) -> Array:
        return geodesics.hyperboloid_log(x, y)

    def _dist(self, x: Array, y: Array) -> Array:
        return geodesics.ball_distance(*geodesics.in_ball(x), *geodesics.in_ball(y))[..., 0]


def above(s: Array) -> Array:
    """Return the point of the hyperboloid whose last entries are `s`."""
    return np.concatenate([np.sqrt(1 + (s * s).sum(-1, keepdims=True)), s], -1)


class BallLift(Lift):
    """x is all but the last entry, the height, of a point on the sphere."""

    def up(self, x: Point) -> Point:
        return np.concatenate([x, np.sqrt(gap_to_rim(x))], -1)

    def down(self, y: Point, margin: float = 1.0) -> Point:
        rounding = 4 * EPSILON * y.shape[-1] ** 0.5  # of a sum of squares, in any order
        with np.errstate(all="ignore"):
            length = np.maximum(np.sqrt((y * y).sum(-1, keepdims=True)), 1)
            return y[..., :-1] / (length * (1 + margin * rounding))

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        if is_riemannian:
            with np.errstate(all="ignore"):
                g = 4 * g / gap_to_rim(x) ** 2
        gradient = np.zeros(y.shape)
        gradient[..., :-1] = g
        return gradient

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        height = np.abs(y[..., -1:])
        weights = np.ones(y.shape)
        weights[..., -1:] = height * height
        with np.errstate(all="ignore"):
            # A push against the rim curves the cost equally in all directions on the sphere.
            weights += damping(np.abs(gradient[..., -1:]), height, step)
        inverse = invert_weights(weights, -1)
        return lambda v: inverse * v

    def room(self, x: Point) -> float:
        return least_room(gap_to_rim(x))


class HyperboloidLift(BallLift):
    """The ball's lift, for the point b = s/(1 + x₀). With the height h, that is s = 2b/h²."""

    def up(self, x: Point) -> Point:
        divisor = 1 + x[..., :1]
        return np.concatenate([x[..., 1:] / divisor, np.sqrt(2 / divisor)], -1)

    def down(self, y: Point, margin: float = 1.0) -> Point:
        with np.errstate(all="ignore"):
            return above(2 * y[..., :-1] / (y[..., -1:] ** 2 + margin * LEAST_GAP))

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        first, s, height = x[..., :1], x[..., 1:], y[..., -1:]
        with np.errstate(all="ignore"):
            if is_riemannian:
                outward = g[..., :1] / first
                by_s = g[..., 1:] - outward * s
            else:
                by_s = g[..., 1:] + g[..., :1] / first * s
                outward = (by_s * s).sum(-1, keepdims=True)
            return 2 * np.concatenate([by_s, -outward * height], -1) / (height**2 + LEAST_GAP)

    def room(self, x: Point) -> float:
        return least_room(2 / (1 + x[..., 0]))


def squared_norms(x: Array) -> Array:
    """Return ‖x‖², rounded as in the metric."""
    return (x[..., None, :] @ x[..., None])[..., 0]


def gap_to_rim(x: Array) -> Array:
    """Return 1 − ‖x‖², but never zero."""
    return np.maximum(1 - squared_norms(x), EPSILON / 2)
