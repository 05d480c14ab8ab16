"""The penalty ρ of each row: a multiple of the cost's curvature, which grows while a gap lasts."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._minimize.vectors import norm

STIFFNESS = 10  # of a held row at first, in curvatures of the cost
PROGRESS = 0.25  # the share of the gaps that a round may leave
STUCK = 0.9
LARGE_CHANGE = 0.1  # of the multipliers
GROWTH, STUCK_GROWTH = 5, 10
FIRMER = 30  # from one fresh start to the next
WIDE_GAP = 0.03  # of the widest: narrower gaps earn less growth


class Penalties:
    def __init__(self, size: int) -> None:
        self.growth, self.base = np.ones(size), np.ones(size)
        self.distance = math.inf  # that the gaps stood for, after the last round
        self.stuck_rounds, self.first_growth, self.has_reversed = 0, 1.0, False
        self.change = np.zeros(size)

    @property
    def values(self) -> Array:
        return self.growth * self.base

    def calibrate(self, curvature: float, norms: Array, along: Array | None) -> None:
        """`along` holds the cost's curvature along each row's gradient, if that is known."""
        curvatures = curvature if along is None else along
        self.base = np.clip(STIFFNESS * curvatures / norms / norms, 1e-280, 1e280)
        self.norms, self.stiffness = norms, STIFFNESS * curvature

    def raise_all(self) -> None:
        self.growth *= STUCK_GROWTH

    def start_again(self) -> None:
        """Forget what the rows have earned, but begin more firmly than the last time."""
        self.first_growth *= FIRMER
        self.growth[:], self.distance, self.stuck_rounds = self.first_growth, math.inf, 0

    def review(self, gaps: Array, multipliers: Array) -> None:
        """Raise the penalties of the rows whose gaps a round has not closed enough."""
        distances, last = np.abs(gaps) / self.norms, self.distance
        self.distance = norm(distances)
        # On a convex problem, no change of the multipliers turns against the one before.
        change = self.values * gaps * self.norms
        is_large = norm(change) > LARGE_CHANGE * norm(multipliers * self.norms)
        self.has_reversed, self.change = is_large and np.sum(change * self.change) < 0, change
        is_stuck = self.distance > STUCK * last
        self.stuck_rounds = self.stuck_rounds + 1 if is_stuck else 0
        if self.distance > PROGRESS * last:
            shares = np.minimum(distances / (WIDE_GAP * distances.max()), 1)
            self.growth *= 1 + ((STUCK_GROWTH if is_stuck else GROWTH) - 1) * shares
