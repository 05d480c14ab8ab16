"""Find a shift just below the spectrum. A factor exists exactly if the shift is below it."""

import math
from collections.abc import Iterator

import numpy as np

from rcg._sparse.terms import Rows, Term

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


def gershgorin_bound(matrix: Term, mass: Term) -> float:
    """A lower bound on the eigenvalues of a sparse matrix, if the mass is a positive diagonal."""
    size = matrix.size
    if not (isinstance(matrix, Rows) and isinstance(mass, Rows)):
        return -math.inf
    if not (np.array_equal(mass.columns, np.arange(size)) and mass.values.real.min() > 0):
        return -math.inf
    scaled = matrix.as_scipy()
    diagonal = scaled.diagonal().real
    scaled.data = np.abs(scaled.data)
    with np.errstate(all="ignore"):
        edges = diagonal + np.abs(diagonal) - scaled @ np.ones(size)
        return float(np.min(edges / (mass.scale * mass.values.real)))
