"""A dense Hermitian matrix, multiplied by BLAS from one triangle."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, fabs

from rcg._kernels.blas cimport blas_int, hermitian_product
from rcg._kernels.dispatch cimport MAX_SUMS, Kernel, instruction_set
from rcg._kernels.level1 cimport SingleShift
from rcg._operators.operator cimport READY, Operator
from rcg._operators.triangle cimport SingleTriangle
from rcg._runtime.parallel cimport run
from rcg._runtime.team cimport Team

import numpy as np


cdef extern from "rcg/_operators/dense_check.h" nogil:
    ctypedef struct Band "rcg_band":
        const double* entries
        ptrdiff_t n
        ptrdiff_t first_row
        int is_complex

    enum:
        BAND_ROWS "RCG_BAND_ROWS"
        PORTABLE "RCG_PORTABLE"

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
    cdef SingleTriangle triangle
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

    @property
    def single_bytes(self):
        if instruction_set == PORTABLE:  # without vector registers we are no match for BLAS
            return None
        return sizeof(float) * self.rows * self.length // 2

    def prepare_single(self, Team team not None, workers):
        if self.triangle is None:
            stored = self.array if self.transposed else self.array.T
            self.triangle = SingleTriangle(stored, not self.transposed, fabs(self.scale), workers)
        return READY

    cdef double single_size(self, double shift) noexcept nogil:
        return 0 if self.triangle is None else self.triangle.row_norm

    cdef void multiply_single(self, SingleShift* shift, Team team, double* sums) noexcept nogil:
        shift.scale /= self.triangle.layout.factor
        self.triangle.multiply(shift, sums)


cdef void conjugate(const double* vector, double* out, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(0, length, 2):
        out[index] = vector[index]
        out[index + 1] = -vector[index + 1]
