"""Preconditioners that stay as they were made: weights, or an operator."""

cimport cython

from rcg._eigen.inverses.preconditioner cimport Preconditioner, Progress
from rcg._kernels.arrays cimport scale as multiply
from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.views cimport first_of
from rcg._operators.operator cimport Operator
from rcg._runtime.team cimport Team

import numpy as np

from rcg._operators.blocks import multiply_block

cdef int MOST_FLIPS = 8  # each costs a restart


@cython.final
cdef class Weights(Preconditioner):
    """One weight for each row, with `scale` already in it."""

    cdef const double[::1] storage

    def __init__(self, weights, bint is_complex, double scale=1):
        self.storage = np.repeat(weights, 2) if is_complex else weights
        self.weights, self.scale = first_of(self.storage), scale


@cython.final
cdef class Inverse(Preconditioner):
    """An operator that approximates the inverse.

    One that was built on a singular matrix has a huge eigenvalue of either sign. The line search
    is exact, so −z serves where z points uphill.
    """

    cdef Operator operator
    cdef double[::1] product
    cdef long long flips

    def __init__(self, Operator operator not None):
        self.operator, self.scale, self.is_entrywise = operator, operator.scale, False
        self.product = np.zeros(operator.length + 1)  # a rank may have no rows

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        cdef double unused[MAX_SUMS]
        self.operator.apply(residual, 0, residual, &self.product[0], team, unused)
        if self.flips % 2:
            multiply(self.operator.length, -1, &self.product[0], &self.product[0])
        return &self.product[0]

    cdef void begin(self) noexcept nogil:
        self.flips = 0
        self.has_given_up = False

    cdef bint follow(self, const Progress* progress) except -1 nogil:
        if progress.energy > 0:
            return False
        self.flips += 1
        self.has_given_up = progress.energy == 0 or self.flips > MOST_FLIPS
        return True

    @property
    def shared_entries(self):
        return self.operator.shared_entries

    def precondition(self, vectors, Team team not None):
        multiply_block(self.operator, vectors.copy(), vectors, team)
