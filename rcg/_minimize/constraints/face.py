"""The limits that x touches. Between them the Lagrangian is smooth, as an examination needs."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rcg._arrays import Array
from rcg._minimize.constraints.scales import Scales
from rcg._minimize.constraints.sides import Sides

TOUCH = 1e-6  # of a row's size: well beyond the steps by which curvature is measured
NUDGE = 1e-3  # of a row's size


class Face:
    def __init__(self, sides: Sides, x: Array, scales: Scales) -> None:
        self.sides, self.x, self.scales = sides, x, scales
        c, shift = sides.values(x), scales.allowed(TOUCH)
        above, below, here = (sides.held_at(c + t * shift) for t in (1, -1, 0))
        self.is_touched, self.targets = above | below | here, sides.gather("targets")
        if sides.entries is not None:  # away from 0, the modulus of a complex entry is smooth
            for part in (0, 1):
                places = sides.row_count + sides.entries.pairs + part
                self.is_touched[places] = here[places]
        # A row that is released by the least move has no multiplier to keep x there.
        self.ways_off = below.astype(float) - above

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Make equations of the limits that are touched."""
        sides = self.sides
        sides.limit(*np.where(self.is_touched, self.targets, [sides.lower, sides.upper]))
        try:
            yield
        finally:
            sides.limit(sides.lower, sides.upper)

    def nudge(self, rng: np.random.Generator) -> Array | None:
        """A short move off the limits that do not push, along which f might curve downwards."""
        if not self.ways_off.any():
            return None
        moves = NUDGE * self.scales.sizes * self.ways_off * rng.uniform(0.5, 1, len(self.ways_off))
        return self.sides.pull(self.x, moves / self.scales.norms**2)
