"""The interface of every preconditioner. See preconditioner.pxd."""

from rcg._kernels.panels cimport array_of
from rcg._kernels.views cimport first_of

import numpy as np


cdef class Preconditioner:
    def __cinit__(self):
        self.is_entrywise, self.scale = True, 1

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        return residual

    cdef int apply_to(self, Stack vectors, Team team) except -1:
        self.precondition(array_of(vectors), team)
        return 0

    cdef bint is_identity(self) noexcept nogil:
        return self.is_entrywise and self.weights == NULL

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

    @property
    def name(self):
        """For the result."""
        return "none" if self.weights == NULL else "diagonal"

    def adapt_to(self, double value):
        """Follow a Rayleigh quotient, before any run."""
        cdef Progress progress = Progress(value, 0, 1, 0, 0, 1)
        self.follow(&progress)

    def current_weights(self, Py_ssize_t length):
        """A copy of the weights, one for each of `length` doubles, or None."""
        if self.weights == NULL:
            return None
        return np.array(<const double[:length]>self.weights) if length else np.empty(0)

    def precondition(self, vectors, Team team not None):
        """Overwrite each row of a C-contiguous array."""
        if self.is_identity():
            return
        cdef double[:, ::1] rows = vectors.view(float)
        cdef Py_ssize_t row, at
        cdef double* residual
        cdef double* result
        for row in range(rows.shape[0]):
            residual = <double*>first_of(rows[row])
            result = self.apply(residual, team)
            for at in range(rows.shape[1]):
                residual[at] = result[at] * (self.weights[at] if self.weights != NULL else 1)
