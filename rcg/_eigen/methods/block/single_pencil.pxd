from rcg._runtime.pacer cimport Pacer
from rcg._sparse.single cimport SingleMatrix, SingleRows


cdef extern from "rcg/_eigen/methods/block/single_pencil.h" nogil:
    ctypedef struct PencilRows "rcg_single_pencil":
        SingleRows matrix
        SingleRows mass
        float[16] values
        float[16] shifts
        int width
        int parts


cdef class SinglePencil:
    # S(A − θB)S for a diagonal S, with a θ for each lane. The θ lie near a common shift.

    cdef PencilRows rows
    cdef SingleMatrix matrix, mass
    cdef const double[::1] scales
    cdef double shift
    cdef Pacer pacer

    cdef void set_value(self, Py_ssize_t vector, double value) noexcept nogil
    cdef double product_work(self) noexcept nogil
