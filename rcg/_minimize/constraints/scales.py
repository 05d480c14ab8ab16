"""The sizes that the constraints and the cost have at a point."""

import math
from typing import NamedTuple

import numpy as np

from rcg._arrays import Array
from rcg._minimize.constraints.sides import Sides
from rcg._minimize.curvature.noise import norm as tangent_norm
from rcg._minimize.objective import ROUNDINGS, Objective
from rcg._minimize.vectors import norm

FEASIBLE = 1e-8  # of a row's scale
ORIGIN_SIZE = 1e-3  # of the largest size that x has had: a point at the origin has none of its own


class Scales(NamedTuple):
    """One number for each entry of c."""

    norms: Array  # of the gradient
    sizes: Array  # how far c moves when x does by its own size
    errors: Array  # of rounding

    def allowed(self, share: float = FEASIBLE) -> Array:
        return share * self.sizes + self.errors


class Yardstick:
    """Measures the scales at one point after another."""

    def __init__(self, sides: Sides, rng: np.random.Generator) -> None:
        self.sides, self.rng, self.largest = sides, rng, 0.0
        self.first_norms: Array | None = None

    def least_size(self, x: Array) -> float:
        """The size of an entry that is near 0."""
        size = float(np.abs(x).max())
        self.largest = max(self.largest, size)
        return min(1, max(size, ORIGIN_SIZE * min(self.largest or 1, 1)))

    def at(self, x: Array) -> Scales:
        sides, entries, least = self.sides, np.abs(x), self.least_size(x)
        # A large entry may be a small one far from the origin.
        reaches = np.maximum(np.minimum(entries, np.sqrt(entries)), least)
        norms, sizes, terms = sides.norms(
            x, np.array([np.ones(len(x)), reaches, entries]), self.rng
        )
        c = sides.values(x)
        terms = terms + np.abs(c)
        if sides.rows is not None:
            sides.rows.terms = terms[: sides.row_count]
        # Where a gradient vanishes, the distance from the limits still shows the row's unit.
        distances = np.minimum(np.abs(c - sides.lower), np.abs(c - sides.upper))
        distances[sides.is_linear | ~np.isfinite(distances)] = 0
        norms = np.maximum(norms, distances / extent_of(x))
        if self.first_norms is None:
            self.first_norms = np.where(norms > 0, norms, 1)
        floors = ORIGIN_SIZE * np.minimum(self.first_norms, 1)
        sizes = np.maximum(sizes, least * floors)
        return Scales(np.maximum(norms, floors), sizes, ROUNDINGS * sides.epsilons * terms)


def extent_of(x: Array) -> float:
    """A tiny x may be a start near the origin. To overrate its size errs towards weak penalties."""
    return max(norm(x), 1.0)


def curvature_of(objective: Objective, weights: Array, rng: np.random.Generator) -> float:
    """A typical curvature of the objective, per Euclidean length. It is never 0.

    A slope, be it the cost's or that of the l1 `weights`, counts as if it vanished at the origin.
    """
    x, geometry = objective.flat_x, objective.geometry
    u = rng.standard_normal(len(x))
    if not geometry.has_plain_metric:
        u *= np.abs(x) + np.abs(x).mean()
    objective.project(u)
    if not 0 < (speed := tangent_norm(objective, u)) < math.inf:
        return 1.0
    u /= speed
    stretch = 1 / norm(u)  # of the metric against the Euclidean one
    reach = min(stretch * norm(x), 1) or 1
    step = reach * objective.derivative.gradient_epsilon ** (1 / 3)
    bend = tangent_norm(objective, objective.change_along(step, u)) / step * stretch**2
    slope = max(stretch * objective.grad_norm, norm(weights))
    return max((each for each in (bend, slope / extent_of(x)) if 0 < each < math.inf), default=1.0)
