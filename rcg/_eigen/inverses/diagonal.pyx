"""The inverse diagonal of A − σB.

The Hessian at a minimum is A − λB, so σ should be near λ. It follows ρ, which keeps the weights
free of units and shifts, and positive for an indefinite A.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from rcg._eigen.inverses.preconditioner cimport Preconditioner, Progress
from rcg._kernels.views cimport first_of
from rcg._operators.operator cimport Operator
from rcg._runtime.team cimport Team

import numpy as np

# Weights w save less than they cost unless mean(w)·mean(1/w) is at least this. Unlike the ratio of
# the extremes, that measure ignores a few stray rows, which conjugate gradients handle anyway.
cdef double USEFUL_DISPERSION = 1.25
# A new σ costs a restart, so it waits until the margin is wrong by this factor.
cdef double RESHIFT_FACTOR = 4


@cython.final
cdef class Diagonal(Preconditioner):
    """Weights 1/(aᵢᵢ − σbᵢᵢ), with σ below every aᵢᵢ/bᵢᵢ; or none, while they would not help."""

    cdef const double[:] diagonal, mass_diagonal
    cdef double[::1] storage
    cdef double matrix_scale, mass_scale
    cdef bint has_mass
    cdef int parts
    cdef Team team
    cdef double lowest, spread  # of the ratios aᵢᵢ/bᵢᵢ
    cdef double least_margin
    cdef double margin          # lowest − σ; 0 before the first shift

    def __init__(self, Operator matrix, Operator mass, Team team):
        self.diagonal, self.matrix_scale, self.team = matrix.diagonal, matrix.scale, team
        self.has_mass = mass is not None
        self.parts = 2 if matrix.is_complex else 1
        if self.has_mass:
            self.mass_diagonal, self.mass_scale = mass.diagonal, mass.scale

        cdef Py_ssize_t row
        cdef double lowest = INFINITY, highest = -INFINITY, second = INFINITY
        for row in range(matrix.rows):
            if self.ratio(row) < INFINITY:  # or else the row has no mass
                lowest, highest = min(lowest, self.ratio(row)), max(highest, self.ratio(row))
        self.lowest = team.min(lowest)
        self.spread = team.max(highest) - self.lowest
        if self.is_useful:
            # For a diagonal matrix, the gap to the next ratio is the natural least margin.
            for row in range(matrix.rows):
                if self.ratio(row) > self.lowest + 1e-9 * fabs(self.lowest):
                    second = min(second, self.ratio(row))
            self.least_margin = min(team.min(second) - self.lowest, self.spread)
            if self.lowest != 0:  # the next ratio may be a huge penalty
                self.least_margin = min(self.least_margin, fabs(self.lowest))
            self.storage = np.empty(matrix.length)

    @property
    def is_useful(self):
        return self.spread > 0 or self.has_mass

    cdef inline double ratio(self, Py_ssize_t row) noexcept nogil:
        cdef double entry = self.matrix_scale * self.diagonal[row]
        return entry / (self.mass_scale * self.mass_diagonal[row]) if self.has_mass else entry

    cdef bint follow(self, const Progress* progress) except -1 nogil:
        # Below the lowest ratio this is σ ≈ ρ; above it, ρ's mirror image.
        cdef double margin = fabs(progress.value - self.lowest) + self.least_margin
        if not 0 < margin < INFINITY:
            return False
        if self.margin / RESHIFT_FACTOR < margin < self.margin * RESHIFT_FACTOR:
            return False
        self.margin = margin
        cdef bint had_weights = self.weights != NULL
        self.weights = NULL
        if (self.has_mass or self.spread > margin) and self.fill() >= USEFUL_DISPERSION:
            self.weights = first_of(self.storage)
        return had_weights or self.weights != NULL

    cdef double fill(self) except? -1 nogil:
        """Compute the weights, and return mean(w)·mean(1/w)."""
        cdef Py_ssize_t row
        cdef double pivot, weight, inverse_margin = 1 / self.margin
        cdef double sums[2]
        sums[:] = [0, 0]
        for row in range(self.diagonal.shape[0]):
            pivot = 1 + (self.ratio(row) - self.lowest) * inverse_margin
            if self.has_mass and self.mass_diagonal[row] == 0:
                pivot = self.matrix_scale * self.diagonal[row] * inverse_margin
            elif self.has_mass:
                pivot *= self.mass_scale * self.mass_diagonal[row]
            weight = 1 / pivot
            self.storage[self.parts * row] = self.storage[self.parts * (row + 1) - 1] = weight
            sums[0] += weight
            sums[1] += pivot
        self.team.total(sums, 2)
        return sums[0] / self.team.all_rows * sums[1] / self.team.all_rows
