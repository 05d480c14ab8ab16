"""A dense Hermitian matrix, multiplied by BLAS from one triangle and never copied."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN

from rcg._kernels.blas cimport blas_int, hermitian_product
from rcg._kernels.dispatch cimport MAX_SUMS, Kernel
from rcg._operators.operator cimport Operator
from rcg._runtime.parallel cimport run

import numpy as np


cdef extern from "rcg/_operators/dense_check.h" nogil:
    ctypedef struct Band "rcg_band":
        const double* entries
        ptrdiff_t n
        ptrdiff_t first_row
        int is_complex

    enum:
        BAND_ROWS "RCG_BAND_ROWS"

    const Kernel* CHECK_BAND "rcg_check_band"


@cython.final
cdef class DenseOperator(Operator):
    """Wrap a square, contiguous float64 or complex128 array in either order.

    ``asymmetry`` is the largest entry of A − Aᴴ beyond the last bits of A's own entry, and NaN if
    an entry of A is not finite.
    """

    cdef const double[:, ::1] entries
    cdef double[::1] scratch
    cdef bint transposed  # BLAS is column-major, so it sees a row-major array as Aᵀ = conj(A)
    cdef readonly object array
    cdef readonly double asymmetry

    def __init__(self, array):
        Operator.__init__(self, array.shape[0], array.dtype.kind == "c")
        self.array, self.transposed = array, array.flags.c_contiguous
        stored = array if self.transposed else array.T
        self.entries = stored.view(np.float64) if self.is_complex else stored
        if self.entries.shape[0] != self.rows or self.entries.shape[1] != self.length:
            raise ValueError("The array must be square.")
        if self.is_complex and self.transposed:
            self.scratch = np.empty(self.length)
        self.magnitude = 0
        self.diagonal = array.diagonal().real
        self.inspect()

    cdef int inspect(self) except -1:
        cdef double sums[MAX_SUMS]
        cdef Band band = Band(&self.entries[0, 0], self.rows, 0, self.is_complex)
        while band.first_row < self.rows:
            with nogil:
                run(CHECK_BAND, &band, 1, 1, 1, sums)
            self.magnitude = max(self.magnitude, sums[0])
            self.asymmetry = max(self.asymmetry, sums[1])
            if sums[2] != 0:
                self.asymmetry = NAN
                break
            band.first_row += BAND_ROWS
            PyErr_CheckSignals()
        return 0

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        # The lower triangle of A is read in either order. conj(A)·conj(v) = conj(A·v).
        cdef bint conjugated = self.is_complex and self.transposed
        if conjugated:
            conjugate(vector, &self.scratch[0], self.length)
            vector = &self.scratch[0]
        hermitian_product(
            self.is_complex, not self.transposed, <blas_int>self.rows, &self.entries[0, 0],
            vector, out,
        )
        if conjugated:
            conjugate(out, out, self.length)
        return 0


cdef void conjugate(const double* vector, double* out, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(0, length, 2):
        out[index] = vector[index]
        out[index + 1] = -vector[index + 1]
