from rcg._eigen.methods.block.single_pencil cimport SinglePencil
from rcg._kernels.panels cimport Stack
from rcg._sparse.single cimport Panels


cdef struct Lane:
    double value        # θ
    double norm         # about that of the residual
    double bottom, top  # of the interval that is damped


cdef class SparseRecurrence(SinglePencil):
    cdef Panels panels

    # Overwrite the residuals, each with its own lane. The degree is cut short at the deadline.
    cdef int run(
        self, Stack residuals, const Lane* lanes, Py_ssize_t degree, double deadline
    ) except -1
    cdef float* run_panel(self, const float[:, :, ::1] coefficients, double deadline) except NULL


# How fast a Chebyshev polynomial for [bottom, top] grows at 0, for each degree.
cdef double growth_rate(double bottom, double top) noexcept nogil
