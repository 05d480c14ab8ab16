from rcg._kernels.level1 cimport Shift, SingleShift
from rcg._runtime.team cimport Team


cdef enum Readiness:  # for products in single precision
    NEVER
    LATER
    READY


cdef class Operator:
    # A Hermitian matrix, or this process's rows of one. Complex vectors are pairs of doubles.
    # An operator serves one run at a time; what it wraps may be shared.

    cdef readonly Py_ssize_t rows
    cdef readonly Py_ssize_t length  # of a vector, in doubles
    cdef readonly bint is_complex
    cdef readonly long long products  # so far
    cdef readonly long long single_products  # those of them in single precision
    cdef readonly double magnitude    # about the largest entry
    cdef readonly double epsilon      # the precision of a product
    cdef readonly double scale        # a signed power of two that every product is multiplied by
    cdef readonly bint is_inexact     # epsilon was measured, as a share of the magnitude
    cdef readonly object row_sizes    # |Au| + |Av| for two random vectors, if it was probed
    cdef readonly object diagonal     # real and unscaled, or None if unknown

    # out = scale·A·vector − shift·mass_vector, where no other vector overlaps out. This process's
    # shares of vectorᵀout and vectorᵀmass_vector go to sums[:2], which has room for MAX_SUMS.
    cdef int apply(
        self,
        const double* vector,
        double shift,
        const double* mass_vector,
        double* out,
        Team team,
        double* sums,
    ) except -1 nogil

    # A subclass overrides one of these two: the whole of `apply`, or just out = A·vector.
    cdef int multiply_and_shift(self, const Shift* shift, Team team, double* sums) except -1 nogil
    cdef int multiply(self, const double* vector, double* out) except -1 nogil

    # As `apply` without B, in single precision and divided by `unit`, a power of two near the
    # scaled magnitude. `prepare_single` must have returned READY.
    cdef void apply_single(
        self, const float* vector, double shift, double unit, float* out, Team team, double* sums
    ) noexcept nogil
    cdef void multiply_single(self, SingleShift* shift, Team team, double* sums) noexcept nogil
    # The error of that product with a unit vector, in roundings of a float.
    cdef double single_size(self, double shift) noexcept nogil
