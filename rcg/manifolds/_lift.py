"""Smooth maps x = φ(y) onto a closed set, from a manifold with a plain metric and no edge.

A second-order critical point of f∘φ is a KKT point of f (Levin, Kileel and Boumal), so a run in y
can reach the edge and leave it. Every method accepts leading batch axes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._points import Point, scale

SMALLEST = 1e-150  # entries stop here, so that they and their squares stay positive

Preconditioner = Callable[[Point], Point]


class Lift:
    """The identity, and the interface of the other lifts. `base` is the manifold of the y."""

    def __init__(self, base: Any) -> None:
        self.base = base

    def up(self, x: Point) -> Point:
        """Return a point y with φ(y) ≈ x."""
        return x

    def twin(self, y: Point) -> Point | None:
        """Return a point that stands for the same as `y`, if one is far better conditioned."""
        return None

    def factors(self, y: Point) -> Point:
        """Return `y`, or φ(y), with zeros for all but the factors of matrices of low rank."""
        return scale(0, y)

    def balance(self, y: Point) -> Point:
        """Return the point that stands for the same as `y` with the shortest factors."""
        return y

    def down(self, y: Point, margin: float = 1.0) -> Point:
        """Return φ(y), kept inside the set by `margin` times a floor of the size of rounding."""
        return y

    def down_smoothly(self, y: Point) -> Point:
        """Return φ(y) for a cost, which needs no metric there. Unlike `down`, it never clamps."""
        return self.down(y)

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        """Return the ambient gradient of f∘φ at `y`, from the gradient `g` of f at x = φ(y)."""
        return g

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        """Return v ↦ W⁻¹v, where W is the Euclidean metric of x, pulled back and damped.

        The damping keeps step·W⁻¹·gradient within about the size of y, as Coleman and Li's does.
        """
        return lambda v: v

    def room(self, x: Point) -> float:
        """Return how far `x` is from the edge, in (0, 1]."""
        return 1.0


def damping(slope: Array, size: Array, step: float) -> Array:
    """Return the weight that shortens the move step·slope to `size`."""
    return abs(step) * slope / np.maximum(size, SMALLEST)


def invert_weights(weights: Array, axes: int | tuple[int, ...]) -> Array:
    """Return 1/weights, finite and positive. Weights lost in the largest's rounding are raised."""
    weights = np.fmin(weights, 1 / SMALLEST)
    floor = np.maximum(EPSILON * weights.max(axes, keepdims=True), SMALLEST)
    return 1 / np.maximum(weights, floor)


def least_room(*distances: Array) -> float:
    return float(max(min(1.0, *(np.min(distance) for distance in distances)), SMALLEST))
