"""The automatic preconditioner: the inverse diagonal of A − σB.

The Hessian at a minimum is A − λB, so σ should be near λ. It follows ρ, which keeps the weights
free of units and shifts, and positive for an indefinite A.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from rcg._linalg.views cimport first_of
from rcg._operators.operator cimport Operator

import numpy as np

# Weights closer together than this factor save less than they cost.
cdef double USEFUL_SPREAD = 3
# A new σ costs a restart, so it waits until the margin is wrong by this factor.
cdef double RESHIFT_FACTOR = 4

import os
USEFUL_SPREAD=float(os.environ.get("US",3)); RESHIFT_FACTOR=float(os.environ.get("RF",4))
cdef double FL=float(os.environ.get("FL",1))


@cython.final
cdef class Jacobi:
    def __init__(self, Operator matrix, Operator mass, Team team):
        self.diagonal, self.scale = np.ascontiguousarray(matrix.diagonal), matrix.scale
        self.has_mass = mass is not None
        self.parts = 2 if matrix.is_complex else 1
        self.mass_spread = 1
        if self.has_mass:
            self.mass_diagonal, self.mass_scale = np.ascontiguousarray(mass.diagonal), mass.scale
            self.mass_spread = (
                team.max(mass.diagonal.max(initial=0))
                / -team.max(-mass.diagonal.min(initial=INFINITY))
            )

        cdef Py_ssize_t row
        cdef double lowest = INFINITY, highest = -INFINITY, second = INFINITY
        for row in range(matrix.rows):
            lowest, highest = min(lowest, self.ratio(row)), max(highest, self.ratio(row))
        self.lowest = -team.max(-lowest)
        self.spread = team.max(highest) - self.lowest
        if self.is_useful:
            for row in range(matrix.rows):
                if self.ratio(row) > self.lowest + 1e-9 * fabs(self.lowest):
                    second = min(second, self.ratio(row))
            self.least_margin = FL*min(-team.max(-second) - self.lowest, self.spread)
            self.storage = np.empty(matrix.length)

    @property
    def is_useful(self):
        return self.spread > 0 or self.mass_spread > USEFUL_SPREAD

    cdef inline double ratio(self, Py_ssize_t row) noexcept nogil:
        if self.has_mass:
            return self.scale * self.diagonal[row] / (self.mass_scale * self.mass_diagonal[row])
        return self.scale * self.diagonal[row]

    cdef bint shift(self, double value) noexcept nogil:
        # Below the lowest ratio this is σ ≈ ρ; above it, ρ's mirror image.
        cdef double margin = fabs(value - self.lowest) + self.least_margin
        if not 0 < margin < INFINITY:
            return False
        if self.margin / RESHIFT_FACTOR < margin < self.margin * RESHIFT_FACTOR:
            return False
        self.margin = margin

        cdef bint had_weights = self.weights != NULL
        if (1 + self.spread / margin) * self.mass_spread < USEFUL_SPREAD:
            self.weights = NULL
            return had_weights

        cdef Py_ssize_t row
        cdef double weight
        for row in range(self.diagonal.shape[0]):
            weight = margin / (self.ratio(row) - self.lowest + margin)
            if self.has_mass:
                weight /= self.mass_scale * self.mass_diagonal[row]
            self.storage[self.parts * row] = self.storage[self.parts * (row + 1) - 1] = weight
        self.weights = first_of(self.storage)
        return True
