from rcg._eigen.methods.sphere.passes cimport SingleVectors, Vectors
from rcg._operators.operator cimport Operator
from rcg._runtime.team cimport Team


cdef class SinglePrecision:
    # r, η, Aη and the weights as floats, for a problem without B or constraints; x stays double.
    # Each is held in a unit of its own, a power of two that keeps it far from float's limits.
    # Every argument and every sum is in the problem's units.

    cdef Operator matrix
    cdef Team team
    cdef object workers
    cdef float[::1] storage
    cdef SingleVectors v
    cdef float* weights
    cdef double residual_unit, direction_unit, matrix_unit

    # Make the copies, or the next part of them. Return a `Readiness`.
    cdef int prepare(self) except -1 nogil

    # Round the vectors of `v`, whose sums are given. False if the weights do not fit in floats.
    cdef bint load(self, const Vectors* v, const double* sums) noexcept nogil
    cdef void unload_residual(self, Vectors* v) noexcept nogil
    cdef void unload_direction(self, Vectors* v) noexcept nogil
    # ‖r − our r‖ for the residual of `v`.
    cdef double distance_from(self, const Vectors* v) noexcept nogil

    # The passes of passes.h with the coefficients of `v`, and the product (A − shift)η.
    cdef void turn(self, const Vectors* v, double* sums) noexcept nogil
    cdef void move(self, const Vectors* v, double* sums) noexcept nogil
    cdef void multiply(self, double shift, double* sums) noexcept nogil

    cdef double convert(self, int job, double* doubles, float* floats, double unit) noexcept nogil
