"""Pick parts of a pencil's spectrum: the ends, the pairs near a point, and those beside it.

Shift and invert joins the ends of the real line at infinity. So a walk upwards from a point goes
on from the lowest eigenvalue once it has passed the highest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._eigen.entry import pairs_to_tolerance
from rcg._eigen.pencil import InfiniteError

UP, DOWN = 1, -1


class Pairs(NamedTuple):
    values: Array
    vectors: Array

    def take(self, indices: Any) -> "Pairs":
        return Pairs(self.values[indices], self.vectors[:, indices])

    def join(self, other: "Pairs") -> "Pairs":
        return Pairs(np.r_[self.values, other.values], np.hstack([self.vectors, other.vectors]))


class UnconvergedError(Exception):
    """Its argument is the result of the solve that failed."""


@dataclass(frozen=True)
class Spectrum:
    """Ax = λBx. Each method returns its pairs with the most wanted first."""

    A: Any
    B: Any
    tolerance: float
    keywords: dict[str, Any]
    mass_inverse: Any = None
    shift: float | None = None
    shifted_inverse: Any = None  # of A − shift·B
    excluded: Array | None = None

    @property
    def size(self) -> int:
        """The most finite eigenvalues that there can be."""
        has_masses = isinstance(self.B, np.ndarray) or sp.issparse(self.B)
        rows = int(np.count_nonzero(self.B.diagonal())) if has_masses else self.A.shape[0]
        return rows - (0 if self.excluded is None else self.excluded.shape[1])

    def without(self, pairs: Pairs) -> "Spectrum":
        """The rest of the spectrum, so that two solves cannot return the same vector."""
        known = [pairs.vectors] if self.excluded is None else [self.excluded, pairs.vectors]
        excluded = np.hstack(known)
        keywords = {**self.keywords, "x0": None}  # which may lie in what is excluded
        return replace(self, excluded=excluded, keywords=keywords) if excluded.size else self

    def solve(self, count: int, inverse: Any, **wanted: Any) -> Pairs:
        result = pairs_to_tolerance(
            self.A,
            count,
            self.tolerance,
            B=self.B,
            orthogonal_to=self.excluded,
            preconditioner="auto" if inverse is None else inverse,
            **wanted,
            **self.keywords,
        )
        if not result.success:
            raise UnconvergedError(result)
        return Pairs(result.eigenvalues, result.eigenvectors)

    def largest_in_magnitude(self, count: int) -> Pairs:
        return self.solve(count, self.mass_inverse, by_magnitude=True)

    def nearest(self, point: float, count: int) -> Pairs:
        return self.solve(count, self.shifted_inverse if point == self.shift else None, near=point)

    def walk(self, point: float, direction: int, count: int) -> Pairs:
        """The first pairs that are met on the way up or down from a point, or from infinity."""
        if math.isinf(point):
            return self.solve(count, self.mass_inverse, largest=direction == DOWN)
        window = min(2 * count, self.size)
        found = self.nearest(point, window)
        if len((ahead := beyond(found, point, direction)).values) >= count:
            return ahead.take(slice(count))
        try:
            if window < self.size:
                ahead = beyond(self.walk(math.inf, -direction, count), point, direction)
            if (missing := count - len(ahead.values)) > 0:
                return ahead.join(self.without(ahead).walk(math.inf, direction, missing))
        except (InfiniteError, UnconvergedError):  # a singular B hides the ends
            if self.B is None:
                raise
            return self.widen(point, direction, count, window)
        return self.cross_gap(point, direction, count, found)

    def widen(self, point: float, direction: int, count: int, window: int) -> Pairs:
        """The same walk, from ever more of the nearest pairs."""
        while True:
            window = min(2 * window, self.size)
            found = self.nearest(point, window)
            ahead = beyond(found, point, direction)
            if len(ahead.values) >= count or window == self.size:
                behind = beyond(found, point, -direction).take(slice(None, None, -1))
                return ahead.join(behind).take(slice(count))

    def cross_gap(self, point: float, direction: int, count: int, found: Pairs) -> Pairs:
        """There are enough pairs ahead, but those `found` nearest lie mostly behind.

        Move the window until it holds enough and still reaches back to the point. The caller's
        inverse serves one shift only, so with that the window widens instead.
        """
        window, offset, too_near, too_far = len(found.values), 0.0, 0.0, math.inf
        while True:
            radius = np.abs(found.values - (point + direction * offset)).max()
            ahead = beyond(found, point, direction)
            if radius < offset:
                too_far = offset
            elif len(ahead.values) < count and window < self.size:
                too_near = offset
            else:
                return ahead.take(slice(count))
            step = offset + 2 * radius if math.isinf(too_far) else (too_near + too_far) / 2
            if self.shifted_inverse is None and too_near < step < too_far:
                offset = step
            else:
                window, offset, too_far = min(2 * window, self.size), too_near, math.inf
            found = self.nearest(point + direction * offset, window)

    def both_ways(self, point: float, direction: int, first: int, second: int) -> Pairs:
        """`first` pairs in one direction from a point, then `second` in the other."""
        pairs = self.walk(point, direction, first)
        return pairs.join(self.without(pairs).walk(point, -direction, second)) if second else pairs

    def least(self, cost: Callable[[Array], Array], point: float, count: int) -> Pairs:
        """The pairs of least cost, where it grows in both directions from a point."""

        def costs(values: Array) -> Array:
            with np.errstate(divide="ignore"):
                return cost(values)

        def best_of(pairs: Pairs) -> Pairs:
            return pairs.take(np.argsort(costs(pairs.values), kind="stable")[:count])

        if math.isfinite(point):
            found = self.nearest(point, min(2 * count, self.size))
            radius, best = np.abs(found.values - point).max(), best_of(found)
            # No eigenvalue outside the window costs less than both of its edges.
            if costs(best.values).max() <= costs(np.array([point - radius, point + radius])).min():
                return best
        return best_of(self.both_ways(point, UP, count, min(count, self.size - count)))


def beyond(pairs: Pairs, point: float, direction: int) -> Pairs:
    """Those on one side of a point, the nearest first. The point itself counts as above."""
    order = np.argsort(direction * pairs.values, kind="stable")
    return pairs.take(order[(pairs.values[order] >= point) == (direction == UP)])
