"""The one-dimensional function that a line search works on."""


cdef class Line:
    def __cinit__(self):
        self.status = RUNNING

    cdef double change_at(self, double step) except? -1 nogil:
        raise NotImplementedError

    cdef double slope_at(self, double step) except? -1 nogil:
        raise NotImplementedError
