"""The penalty ρ of each row: a multiple of the cost's curvature, which grows while a gap lasts."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._minimize.squares.residuals import norm

STIFFNESS = 5  # of a held row at first, in curvatures of the cost
PROGRESS = 0.25  # the share of the gaps that a round may leave
STUCK = 0.9
GROWTH, STUCK_GROWTH = 5, 10
WIDE_GAP = 0.03  # of the widest: narrower gaps earn less growth


class Penalties:
    def __init__(self, size: int) -> None:
        self.growth, self.base = np.ones(size), np.ones(size)
        self.distance = math.inf  # that the gaps stood for, after the last round
        self.stuck_rounds = 0

    @property
    def values(self) -> Array:
        return self.growth * self.base

    def calibrate(self, curvature: float, norms: Array) -> None:
        self.base = np.clip(STIFFNESS * curvature / norms / norms, 1e-280, 1e280)
        self.norms, self.stiffness = norms, STIFFNESS * curvature

    def raise_all(self) -> None:
        self.growth *= STUCK_GROWTH

    def review(self, gaps: Array, grad_norm: float) -> bool:
        """Hear what a round has left. True if the penalties have grown."""
        distances, last = np.abs(gaps) / self.norms, self.distance
        self.distance = norm(distances)
        # A gap that the inner run's own inexactness explains says nothing of ρ.
        is_real = self.stiffness * norm(self.growth * distances) > grad_norm
        is_stuck = is_real and self.distance > STUCK * last
        self.stuck_rounds = self.stuck_rounds + 1 if is_stuck else 0
        if not (is_real and self.distance > PROGRESS * last):
            return False
        shares = np.minimum(distances / (WIDE_GAP * distances.max()), 1)
        self.growth *= 1 + ((STUCK_GROWTH if is_stuck else GROWTH) - 1) * shares
        return True
