from rcg._minimize.costs.cost cimport Function
from rcg.manifolds._geometry cimport Geometry, Point


cdef class Differences(Function):
    cdef Function cost
    cdef Geometry geometry
    cdef object memory
    cdef double* direction
    cdef Point probe

    cdef readonly double stretch        # a factor on the steps, for noisy or sharply bent costs
    cdef readonly double amplification  # the gradient's error for each unit of error in the cost

    cdef double along(self, Point at, double step) except? -1 nogil
    cdef double value_at(self, Point at, double step) except? -1 nogil
