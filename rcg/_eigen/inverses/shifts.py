"""Find a shift just below the spectrum. A factor exists exactly if the shift is below it."""

import math
from collections.abc import Iterator

import numpy as np

from rcg._eigen.pencil import Pencil
from rcg._operators.row_sizes import row_sizes

MOST_ATTEMPTS = 12  # the margin has grown by 4⁶⁶ then
WORTH_MOVING = 8  # a new shift must be this many times nearer than the last


class Shifts:
    def __init__(self, safe: float) -> None:
        self.safe = safe  # no eigenvalue is lower
        self.ceiling = math.inf  # some eigenvalue is no higher
        self.current: float | None = None
        self.has_tried_zero = False

    def candidates(self, value: float, margin: float) -> Iterator[float]:
        """Yield falling shifts, for a Rayleigh quotient that may be `margin` too high.

        The caller stops at the first that works. Zero is tried on the way: most matrices that need
        a factor are semidefinite, with the lowest eigenvalue far nearer to 0 than any estimate.
        """
        self.ceiling = min(self.ceiling, value)
        margin = max(margin, (value - self.ceiling) / WORTH_MOVING, 1e-12 * abs(value))
        if self.current is not None and self.ceiling - self.current < WORTH_MOVING * margin:
            return
        for attempt in range(1, MOST_ATTEMPTS + 1):
            shift = max(self.ceiling - margin, self.safe)
            is_near_zero = self.safe < 0 <= self.ceiling and shift < self.ceiling / 2
            if is_near_zero and not self.has_tried_zero and (self.current or 0) <= 0:
                shift, self.has_tried_zero = 0.0, True
            else:
                margin *= 4**attempt
            if not math.isfinite(shift) or (self.current is not None and shift <= self.current):
                return
            yield shift
            self.ceiling = shift
            if shift <= self.safe:  # only rounding can be to blame
                self.safe = -math.inf


def gershgorin_bound(pencil: Pencil) -> float:
    """A lower bound on the eigenvalues of explicit matrices, if the mass is a positive diagonal."""
    diagonal, mass = pencil.shifted_diagonal(0), pencil.mass
    if diagonal is None or not (mass is None or (pencil.massless is None and mass.is_diagonal)):
        return -math.inf
    edges = diagonal + np.abs(diagonal) - row_sizes(pencil.matrix, pencil.wrapper).sums
    return float(np.min(edges if mass is None else edges / pencil.mass_rows.sums))
