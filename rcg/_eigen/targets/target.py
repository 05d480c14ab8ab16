"""Which eigenvalues are wanted.

Every `which` and `mode` of ARPACK ranks ν = 1/(λ − pole), or ν = λ for a pole at infinity. The
wanted ν are then extreme, so one Lanczos run on an operator with those eigenvalues finds them.
"""

import math
from typing import NamedTuple

from rcg._eigen.targets.order import BY_MAGNITUDE, DOWN, UP, Order

FARTHEST = 1e150  # pole, in units in which the matrices are moderate


class Target(NamedTuple):
    pole: float
    side: int  # UP wants the highest ν, and BY_MAGNITUDE the largest |ν + offset|
    offset: float = 0.0

    @property
    def is_an_end(self) -> bool:
        return self in (LOWEST, HIGHEST)

    @property
    def has_pole(self) -> bool:
        return math.isfinite(self.pole)

    @property
    def is_nearest(self) -> bool:
        return self.has_pole and self.side == BY_MAGNITUDE and not self.offset

    def in_units(self, unit: float) -> "Target":
        """For the eigenvalues λ/unit."""
        side = -self.side if unit < 0 else self.side
        if not self.has_pole:
            return Target(math.inf, side, self.offset / unit)
        return Target(max(-FARTHEST, min(self.pole / unit, FARTHEST)), side, self.offset * unit)

    def order(self) -> Order:
        return Order(*self)


LOWEST, HIGHEST = Target(math.inf, DOWN), Target(math.inf, UP)
LARGEST_IN_MAGNITUDE = Target(math.inf, BY_MAGNITUDE)


def nearest(point: float) -> Target:
    return Target(point, BY_MAGNITUDE)
