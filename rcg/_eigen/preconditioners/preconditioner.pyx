"""The interface of every preconditioner. See preconditioner.pxd."""


cdef class Preconditioner:
    def __cinit__(self):
        self.is_entrywise, self.scale = True, 1

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        return residual

    cdef bint follow(self, double value) except -1 nogil:
        return False

    @property
    def shared_entries(self):
        """As for an operator."""
        return 0
