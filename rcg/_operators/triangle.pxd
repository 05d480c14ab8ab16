from rcg._kernels.level1 cimport SingleShift
from rcg._runtime.pacer cimport Pacer
from rcg._runtime.team cimport Team


cdef extern from "rcg/_operators/triangle.h" nogil:
    ctypedef struct Layout "rcg_triangle":
        const double* entries
        double factor
        int conjugated, parts
        ptrdiff_t rows, shares, stride
        float* panels
        const float* vector
        float* outputs


cdef class SingleTriangle:
    # factor·A for a dense A, with all but the diagonal in single precision.

    cdef Layout layout
    cdef float[::1] panels, vectors
    cdef double[::1] diagonal
    cdef readonly double row_norm  # the root mean square over the rows, without the diagonal
    cdef Team team                 # its own, as BLAS has for the double product
    cdef Pacer pacer               # may be None
    cdef double seconds            # spent in products: the pacer's clock

    # As `Operator.apply_single`, with the scale and the shift in `shift`.
    cdef void multiply(self, const SingleShift* shift, double* sums) noexcept nogil
