"""The interface of every preconditioner. See preconditioner.pxd."""


cdef class Preconditioner:
    def __cinit__(self):
        self.is_entrywise, self.scale = True, 1

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        return residual

    cdef void begin(self) noexcept nogil:
        pass

    cdef bint follow(self, const Progress* progress) except -1 nogil:
        return False

    def step_back(self):
        """The run is stuck. Change to something safer, and say so, if there is anything."""
        return False

    @property
    def shared_entries(self):
        """As for an operator."""
        return 0
