"""Preconditioners that stay as they were made: weights, or an operator."""

cimport cython

from rcg._eigen.preconditioners.preconditioner cimport Preconditioner
from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.views cimport first_of
from rcg._operators.operator cimport Operator
from rcg._runtime.team cimport Team

import numpy as np


@cython.final
cdef class Weights(Preconditioner):
    """One weight for each row, with `scale` already in it."""

    cdef const double[::1] storage

    def __init__(self, weights, bint is_complex, double scale=1):
        self.storage = np.repeat(weights, 2) if is_complex else weights
        self.weights, self.scale = first_of(self.storage), scale


@cython.final
cdef class Inverse(Preconditioner):
    """An operator that approximates the inverse."""

    cdef Operator operator
    cdef double[::1] product

    def __init__(self, Operator operator not None):
        self.operator, self.scale, self.is_entrywise = operator, operator.scale, False
        self.product = np.zeros(operator.length + 1)  # a rank may have no rows

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        cdef double unused[MAX_SUMS]
        self.operator.apply(residual, 0, residual, &self.product[0], team, unused)
        return &self.product[0]

    @property
    def shared_entries(self):
        return self.operator.shared_entries
