from libc.stdint cimport int32_t

from rcg._kernels.panels cimport Stack
from rcg._runtime.pacer cimport Pacer


cdef extern from "rcg/_sparse/single.h" nogil:
    ctypedef struct SingleRows "rcg_single_rows":
        const int32_t* starts
        const int32_t* columns
        const float* values
        const float* diagonal
        ptrdiff_t fetch_until


cdef class SingleMatrix:
    cdef SingleRows rows
    cdef readonly Py_ssize_t size, entries
    cdef readonly object diagonal  # in double, as it was before `set_diagonal`
    cdef object arrays, single_diagonal

    # About the nanoseconds of a product with a panel of so many registers in a row.
    cdef double work(self, int width) noexcept nogil


cdef class Panels:
    # Room for so many panels, each on a cache line.
    cdef float[::1] storage
    cdef Py_ssize_t size  # of one, in floats

    cdef float* at(self, Py_ssize_t index) noexcept nogil


cdef inline int width_for(Stack vectors) noexcept nogil:
    return <int>((vectors.count * vectors.parts + 7) // 8)


# The panel gets the vectors, times the scale of each row and of each vector. Spare lanes are zero.
cdef void load(
    Stack vectors, const double* row_scales, const double* scales, float* panel, Pacer pacer
) noexcept nogil
cdef void store(float* panel, const double* row_scales, Stack vectors, Pacer pacer) noexcept nogil
