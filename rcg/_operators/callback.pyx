"""An operator that is a Python function, such as the matvec of a LinearOperator."""

cimport cython
from libc.math cimport NAN
from libc.string cimport memcpy

from rcg._kernels.arrays cimport all_finite, scale
from rcg._kernels.views cimport first_of
from rcg._operators.operator cimport Operator

import numpy as np


@cython.final
cdef class CallbackOperator(Operator):
    """`function` gets a fresh array, and must return a contiguous one of its size and type."""

    cdef object function, block_function, dtype
    cdef readonly bint has_cheap_blocks  # four vectors cost little more than one

    def __init__(self, function, Py_ssize_t rows, bint is_complex, diagonal=None):
        Operator.__init__(self, rows, is_complex)
        self.function, self.diagonal = function, diagonal
        self.dtype = np.dtype(complex if is_complex else float)

    def calibrate(self, double magnitude, double epsilon, bint is_inexact=False):
        """Take note of what probing has shown."""
        self.magnitude, self.epsilon, self.is_inexact = magnitude, epsilon, is_inexact

    def offer_block_form(self, function, bint is_cheap=False):
        """`function` maps rows to rows, or returns None if it cannot."""
        self.block_function, self.has_cheap_blocks = function, is_cheap

    @property
    def has_block_form(self):
        return self.block_function is not None

    def try_block(self, vectors, out):
        if self.block_function is None or len(vectors) < 2:
            return False
        products = self.block_function(vectors)
        if products is not None:
            np.multiply(products, self.scale, out=out)
        return products is not None

    def note_row_sizes(self, sizes):
        self.row_sizes = sizes

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        return self.call(vector, out)

    cdef int call(self, const double* vector, double* out) except -1 with gil:
        # The function never sees NaN. It is still called, because other ranks may wait for it.
        cdef bint is_finite = all_finite(self.length, vector)
        argument = (np.empty if is_finite else np.zeros)(self.rows, self.dtype)
        cdef const double[::1] entries = argument.view(float)
        if is_finite:
            memcpy(<double*>first_of(entries), vector, self.length * sizeof(double))
        entries = self.function(argument).view(float)
        if entries.shape[0] != self.length:
            raise ValueError("The function returned a vector of the wrong length.")
        scale(self.length, 1 if is_finite else NAN, first_of(entries), out)
        return 0
