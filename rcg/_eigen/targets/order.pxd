cpdef enum:  # sides
    DOWN = -1
    BY_MAGNITUDE = 0
    UP = 1
    BOTH_WAYS = 2  # UP and DOWN in turn
    BOTH_DOWN_FIRST = -2


cdef class Order:
    # An order on eigenvalues, by ν = 1/(λ − pole), or by ν = λ if the pole is infinite. It has one
    # *ranking*, or two that take turns. A lower rank is more wanted.

    cdef double pole, offset
    cdef int[2] sides
    cdef readonly int rankings

    cdef double rank(self, int ranking, double value) noexcept nogil

    # The least rank within `error` of the value.
    cdef double best_rank(self, int ranking, double value, double error) noexcept nogil

    # The indices of the values, the most wanted first. Each is given the benefit of its error.
    cpdef Py_ssize_t[::1] sort(self, const double[::1] values, const double[::1] errors=*)
