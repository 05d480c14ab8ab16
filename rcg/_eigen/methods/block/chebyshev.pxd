from libc.stdint cimport int32_t

from rcg._kernels.panels cimport Stack
from rcg._runtime.pacer cimport Pacer


cdef extern from "rcg/_eigen/methods/block/chebyshev.h" nogil:
    ctypedef struct SingleRows "rcg_single_rows":
        const int32_t* starts
        const int32_t* columns
        const float* values
        const float* diagonal
        ptrdiff_t fetch_until

    enum:
        AHEAD "RCG_AHEAD"

    ctypedef struct Step "rcg_chebyshev":
        SingleRows matrix
        SingleRows mass
        const float* current
        const float* right_side
        float* previous
        const float* values
        const float* shifts
        const float* keep
        const float* forget
        const float* descend
        int width
        int parts
        Stack vectors
        const double* row_scales
        const double* lane_scales


cdef struct Lane:
    double value        # θ
    double norm         # about that of the residual
    double bottom, top  # of the interval that is damped


cdef class SparseRecurrence:
    cdef Step step
    cdef list arrays
    cdef const double[::1] scales
    cdef double shift, entries
    cdef Pacer pacer

    cdef const float* keep(self, const float[::1] numbers) except NULL
    cdef convert(self, matrix, SingleRows* rows)

    # Overwrite the residuals, each with its own lane. The degree is cut short at the deadline.
    cdef int run(
        self, Stack residuals, const Lane* lanes, Py_ssize_t degree, double deadline
    ) except -1
    cdef int run_panel(
        self, float* panels, const float[:, :, ::1] coefficients, double deadline
    ) except -1


# How fast a Chebyshev polynomial for [bottom, top] grows at 0, for each degree.
cdef double growth_rate(double bottom, double top) noexcept nogil
