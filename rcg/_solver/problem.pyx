"""The interface between the loop and whatever it minimises. See problem.pxd."""

from libc.math cimport INFINITY

from rcg._solver.line cimport RUNNING, Line

POWELL_LIMIT = 0.2


cdef class Problem(Line):
    def __cinit__(self):
        self.value_unit = self.gradient_unit = self.direction_unit = 1
        self.overlap_limit = POWELL_LIMIT
        self.deadline = INFINITY

    cdef int start(self) except -1 nogil:
        raise NotImplementedError

    cdef bint judge(self) except -1 nogil:
        raise NotImplementedError

    cdef int turn(self, double weight) except -1 nogil:
        raise NotImplementedError

    cdef double suggest_step(self) noexcept nogil:
        return 0

    cdef int move(self, double step, Arrival* arrival) except -1 nogil:
        raise NotImplementedError

    cdef void stop(self, int status) noexcept nogil:
        if self.status == RUNNING:
            self.status = status

    def snapshot(self):
        """Return x, fun, jac and grad_norm at the current point, as fresh objects."""
        raise NotImplementedError
