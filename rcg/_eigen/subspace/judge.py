"""Measure the Ritz pairs' residuals, and hold each to the stopping rule of a single pair."""

import numpy as np

from rcg._arrays import Array
from rcg._eigen.stopping import ResidualTest
from rcg._eigen.subspace.space import PANEL, BreakdownError, Space, squares

FLOOR_MARGIN = 24  # more than for one vector, as a Ritz vector is a long sum
WORTH_PROBING = 4  # times the floor that is expected


class Judge:
    """Entry j of each array belongs to Ritz pair j, as it was when last measured."""

    def __init__(self, space: Space, gtol: float | None, relative: float) -> None:
        self.space, self.team, pencil = space, space.team, space.pencil
        self.matrix, self.mass = pencil.matrix, pencil.mass
        self.epsilon = max(self.matrix.epsilon, 0 if self.mass is None else self.mass.epsilon)
        self.is_given = gtol is not None
        tolerance = None if gtol is None else gtol / pencil.gradient_unit / 2
        self.test = ResidualTest(tolerance, self.epsilon, relative)
        self.size = abs(self.matrix.scale) * self.matrix.magnitude
        self.expected = self.size  # sensitivity of a unit vector
        self.margin = FLOOR_MARGIN / (3 if self.matrix.is_inexact else 1)  # that is not in the sum
        self.table = np.zeros((9, 0))

    def make_room(self, count: int) -> None:
        if count > self.table.shape[1]:
            self.table = np.pad(self.table, ((0, 0), (0, count - self.table.shape[1])))
            self.values, self.residuals, self.lengths, self.mass_norms = self.table[:4]
            self.allowed, self.floors, self.goals = self.table[4:7]
            # The value and the floor at which a pair was last found to be all rounding.
            self.settled_values, self.settled_floors = self.table[7:]

    def measure(self, pairs: range, out: Array, judged: int, final: Array | None = None) -> None:
        """Put the residuals in `out`. The pairs from `judged` on are guards, and need no verdict.

        Given the `final` Ritz vectors, it trusts no product that was kept.
        """
        self.make_room(pairs.stop)
        space = self.space
        sums = np.empty((4, len(pairs)))
        for first in range(0, len(pairs), PANEL):
            rows = slice(first, min(first + PANEL, len(pairs)))
            chosen = slice(pairs.start + rows.start, pairs.start + rows.stop)
            x = space.ritz_rows(space.vectors, chosen) if final is None else final[rows]
            mass_x = space.residuals(chosen, x, out[rows], afresh=final is not None)
            sums[0, rows] = np.einsum("ij,ij->i", x.view(float), out[rows].view(float))
            sums[1, rows], sums[2, rows] = squares(out[rows]), squares(x)
            sums[3, rows] = sums[2, rows] if mass_x is x else squares(mass_x)
        sums = self.team.sum(sums)
        if not np.isfinite(sums).all():
            raise BreakdownError
        everything = slice(pairs.start, pairs.stop)
        self.values[everything] = space.values[everything] + space.signs[everything] * sums[0]
        self.table[1:4, everything] = np.sqrt(sums[1:])
        self.set_bounds(range(pairs.start, min(pairs.stop, judged)))

    def set_bounds(self, pairs: range) -> None:
        doubtful = []
        for j in pairs:
            self.allowed[j], self.floors[j] = self.bounds(j, self.expected * self.lengths[j])
            reach = self.margin * self.floors[j]
            self.goals[j] = self.allowed[j] if self.is_given else max(self.allowed[j], reach)
            settled = 0 if self.is_given else self.margin * self.settled_floors[j]
            moved = abs(self.values[j] - self.settled_values[j]) * self.mass_norms[j]
            if max(moved, self.residuals[j]) < settled:
                self.allowed[j] = self.goals[j] = max(self.allowed[j], settled)
            elif self.allowed[j] < self.residuals[j] <= WORTH_PROBING * reach:
                doubtful.append(j)
        if doubtful:
            self.probe(range(doubtful[0], doubtful[-1] + 1))

    def bounds(self, j: int, sensitivity: float) -> tuple[float, float]:
        values, mass_norm = self.space.values, self.mass_norms[j]
        # Rayleigh–Ritz leaves a rounding of the most extreme pair in all the others.
        sensitivity += max(abs(values[0]) - abs(values[j]), 0) * mass_norm
        return self.test.bounds(self.values[j], values[-1] - values[j], mass_norm, sensitivity)

    def probe(self, pairs: range) -> None:
        """Measure the floors: multiply each x with random signs, as its rounding errors have."""
        space = self.space
        sums = np.zeros((2, len(pairs)))
        needs_mass = False
        if self.mass is not None:  # what cancels in A − θB is still rounded
            mass_size = self.mass.scale * self.mass.magnitude
            needs_mass = 10 * mass_size * np.abs(self.values[pairs]).max() > self.expected
        for first in range(0, len(pairs), PANEL):
            rows = slice(first, min(first + PANEL, len(pairs)))
            x = space.ritz_rows(space.vectors, slice(pairs.start + first, pairs.start + rows.stop))
            noise = space.random.scramble(np.empty_like(x), x)
            sums[0, rows] = squares(space.times(self.matrix, noise))
            if needs_mass:
                sums[1, rows] = squares(space.times(self.mass, noise))
        sizes, masses = np.sqrt(self.team.sum(sums))
        for j, size, mass in zip(pairs, sizes, masses, strict=True):
            if self.matrix.is_inexact:  # its error does not shrink with the entries that x meets
                size = max(size, self.size * self.lengths[j])
            size += abs(self.values[j]) * max(mass - self.mass_norms[j], 0)
            target, self.floors[j] = self.bounds(j, size)
            reach = 0 if self.is_given else self.margin * self.floors[j]
            self.allowed[j] = self.goals[j] = max(target, reach)
            if self.residuals[j] <= reach:
                self.settled_values[j], self.settled_floors[j] = self.values[j], self.floors[j]
        self.expected = float(np.max(sizes / self.lengths[pairs]))

    def excess(self, pairs: range) -> Array:
        """The logarithm of how far each residual has yet to fall."""
        with np.errstate(all="ignore"):
            goals = np.maximum(self.goals[pairs], self.floors[pairs] / 4)
            return np.clip(np.nan_to_num(np.log(self.residuals[pairs] / goals)), 0, 50)

    def first_unconverged(self, pairs: range) -> int:
        return next((j for j in pairs if not self.residuals[j] <= self.allowed[j]), pairs.stop)

    def uncertainty(self, count: int) -> Array:
        """Of the first eigenvalues."""
        return np.maximum(self.allowed[:count], self.floors[:count]) / self.mass_norms[:count]

    def uncertainty_of(self, j: int) -> float:
        """The rounding error of Ritz value j."""
        return self.floors[j] / self.mass_norms[j]
