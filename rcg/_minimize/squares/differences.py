"""Jacobians by differences along the manifold.

They are forward differences until that proves too coarse. Central ones then show, for each
coordinate, whether its step is too long for the residuals' curvature or too short for rounding.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._minimize.models.coordinates import Bases, Coordinates
from rcg._minimize.models.matrices import column_squares, compressed_rows, with_scaled_columns
from rcg._minimize.squares.groups import Groups, read_sparsity
from rcg._minimize.squares.residuals import Residuals

ROUNDS = 5  # of fitting the steps at one point
MISFIT = 100  # times a step's right length, at which it is taken again
FACTOR = 30  # from one length of a central step to the next
MOST_STRETCH = 1e12  # for an entry whose natural size is far above 1
NOISE_GROWTH, MOST_NOISE = 1e3, 1e-5  # of the error assumed in the residuals, beyond their type's
SHRINKS = 8  # by 16 each, where both sides leave the residuals' domain


class Differences:
    def __init__(
        self, residuals: Residuals, sparsity: Any, is_central: bool, has_time: Callable[[], bool]
    ) -> None:
        self.residuals, self.sparsity, self.is_central = residuals, sparsity, is_central
        self.has_time, self.heeds_bends = has_time, True
        self.groups: Groups | None = None
        size = residuals.pieces.size
        self.least_lengths, self.stretches = np.ones(size), np.ones(size)
        self.was_shortened, self.has_faint_column = np.zeros(size, bool), False

    @property
    def epsilon(self) -> float:
        return 2 * self.residuals.epsilon ** (2 / 3 if self.is_central else 1 / 2)

    def refine(self, is_noisy: bool) -> bool:
        """Make later Jacobians more accurate, if there is a way."""
        if not self.is_central:
            self.is_central = True
        elif is_noisy and self.residuals.epsilon * NOISE_GROWTH <= MOST_NOISE:
            self.residuals.epsilon *= NOISE_GROWTH
            self.stretches[:], self.was_shortened[:] = 1, False
        else:
            return False
        return True

    def grouped(self, coordinates: Coordinates) -> Groups:
        rows, pattern = self.residuals.count, None
        if self.sparsity is not None:
            pattern = read_sparsity(self.sparsity, rows, coordinates.pieces)
            if isinstance(coordinates, Bases):
                basis = coordinates.matrix.copy()
                basis.data[:] = 1
                pattern = compressed_rows(pattern @ basis)
        return Groups((rows, coordinates.size), pattern)

    def __call__(self, coordinates: Coordinates) -> Any:
        r, extents = self.residuals.kept_at(coordinates.x), coordinates.extents()
        groups = self.groups = self.groups or self.grouped(coordinates)
        changes, bends = groups.empty(), groups.empty() if self.is_central else None
        steps, unfit = np.zeros(coordinates.size), np.ones(coordinates.size, bool)
        share = self.residuals.epsilon ** (1 / 3 if self.is_central else 1 / 2)
        for _ in range(ROUNDS):
            lengths = self.stretches * np.maximum(extents, self.least_lengths)
            for group in np.unique(groups.colours[unfit]):
                members = groups.colours == group
                change, bend, step = self.difference(coordinates, r, members * (share * lengths))
                steps[members] = step[members]
                groups.store(changes, group, change)
                if bends is not None:
                    groups.store(bends, group, bend)
            with np.errstate(all="ignore"):
                matrix = with_scaled_columns(changes, 1 / steps)
                unfit = self.refit(matrix, bends, r, extents, steps, lengths)
            if not unfit.any():
                break
        if isinstance(coordinates, Bases):
            matrix = matrix @ coordinates.left_inverse()
        return compressed_rows(matrix) if sp.issparse(matrix) else matrix

    def refit(
        self, matrix: Any, bends: Any, r: Array, extents: Array, steps: Array, lengths: Array
    ) -> Array:
        """Adjust the steps' lengths to what these differences show. Return where to take more."""
        assert self.groups is not None
        norms = np.sqrt(column_squares(matrix))
        terms = self.groups.column_norms(abs(matrix) @ extents + np.abs(r))
        # An entry near 0 has no size of its own. It takes that which would show in the residuals.
        self.least_lengths = np.where((norms > 0) & (terms > 0), np.fmin(terms / norms, 1), 1)
        unfit = lengths > MISFIT * self.stretches * np.maximum(extents, self.least_lengths)
        noise, change = self.residuals.epsilon * terms, norms * steps
        is_faint = noise > MISFIT * self.epsilon * change
        self.has_faint_column = bool((noise > self.epsilon**0.5 * change).any())
        if bends is None or not self.heeds_bends:
            return unfit
        bend = np.sqrt(column_squares(bends))  # a central difference errs by about (bend/change)²
        is_truncated = bend**2 > np.maximum(self.epsilon * change**2, FACTOR**2 * noise * change)
        may_shrink = (bend > FACTOR * noise) & (
            steps > FACTOR**2 * self.residuals.epsilon * extents
        )
        is_long = is_truncated & may_shrink
        self.was_shortened |= is_long
        most = np.where(self.residuals.pieces.is_free_entry, MOST_STRETCH, FACTOR)
        is_short = is_faint & ~self.was_shortened & (self.stretches < most)
        self.stretches *= np.where(is_long, 1 / FACTOR, np.where(is_short, FACTOR, 1))
        return unfit | is_long | is_short

    def difference(
        self, coordinates: Coordinates, r: Array, c: Array
    ) -> tuple[Array, Array, Array]:
        """Return the residuals' change along c, their second difference, and the c used."""
        for _ in range(SHRINKS):
            if coordinates.pieces.is_euclidean:
                c = (coordinates.x + c) - coordinates.x
            ahead = self.change(coordinates, r, c)
            if ahead is not None and not self.is_central:
                return ahead, r, c
            behind = self.change(coordinates, r, -c)
            if ahead is not None and behind is not None:
                return (ahead - behind) / 2, ahead + behind, c
            if ahead is not None or behind is not None:
                return -behind if ahead is None else ahead, 0 * r, c  # type: ignore[operator]
            c = c / 16
        return np.full_like(r, np.nan), 0 * r, c

    def change(self, coordinates: Coordinates, r: Array, c: Array) -> Array | None:
        if not self.has_time():
            return None
        if coordinates.pieces.is_euclidean or (
            self.sparsity is not None and not coordinates.is_orthonormal
        ):
            y: Array | None = (
                coordinates.x + c
            )  # to stay on a large piece would move all its entries
        else:
            y = coordinates.moved(coordinates.confined(c))
        if y is None or not np.isfinite(there := self.residuals(y)).all():
            return None
        return there - r
