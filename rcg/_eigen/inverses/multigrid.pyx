"""A multigrid cycle as the preconditioner."""

cimport cython
from libc.string cimport memcpy

from rcg._kernels.panels cimport Stack
from rcg._runtime.team cimport Team

import numpy as np


@cython.final
cdef class Multigrid(Preconditioner):
    """`starts` are rows: rough eigenvectors from a coarse level, the lowest first."""

    def __init__(self, Level level not None, double shift, starts, str name):
        self.level, self.shift, self.starts, self.name = level, shift, starts, name
        self.result, self.is_entrywise = np.empty(level.parts * level.matrix.size), False

    def take_starts(self):
        """They are given only once."""
        starts, self.starts = self.starts, ()
        return starts

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        memcpy(&self.result[0], residual, self.result.shape[0] * sizeof(double))
        with gil:
            self.level.solve(Stack(&self.result[0], self.level.matrix.size, 1, self.level.parts))
        return &self.result[0]

    cdef int apply_to(self, Stack vectors, Team team) except -1:
        return self.level.solve(vectors)

    def precondition(self, vectors, Team team not None):
        self.level.apply(vectors)
