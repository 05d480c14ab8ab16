"""An operator that is a Python function, such as the matvec of a LinearOperator."""

cimport cython
from libc.string cimport memcpy

from rcg._linalg.views cimport first_of
from rcg._operators.operator cimport Operator

import numpy as np


@cython.final
cdef class CallbackOperator(Operator):
    """`function` gets a fresh array, and must return a contiguous one of its size and type."""

    cdef object function, dtype

    def __init__(self, function, Py_ssize_t rows, bint is_complex):
        Operator.__init__(self, rows, is_complex)
        self.function = function
        self.dtype = np.dtype(complex if is_complex else float)

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        return self.call(vector, out)

    cdef int call(self, const double* vector, double* out) except -1 with gil:
        argument = np.empty(self.rows, self.dtype)
        cdef const double[::1] entries = argument.view(float)
        memcpy(<double*>first_of(entries), vector, self.length * sizeof(double))
        entries = self.function(argument).view(float)
        if entries.shape[0] != self.length:
            raise ValueError("The function returned a vector of the wrong length.")
        memcpy(out, first_of(entries), self.length * sizeof(double))
        return 0
