"""A factor as the preconditioner."""

cimport cython

from rcg._eigen.inverses.preconditioner cimport Preconditioner
from rcg._kernels.panels cimport Stack, part_of
from rcg._runtime.team cimport Team
from rcg._sparse.solver cimport Solver

import numpy as np


@cython.final
cdef class Factored(Preconditioner):
    cdef readonly object factor
    cdef Solver solver
    cdef double[::1] result
    cdef int threads

    def __init__(self, factor):
        self.factor, self.solver, self.threads = factor, factor.solver, factor.threads
        self.result, self.is_entrywise = np.empty(self.solver.parts * self.solver.size), False

    @property
    def name(self):
        return "factor"

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        cdef Stack vector = Stack(residual, self.solver.size, 1, self.solver.parts), out = vector
        out.entries = &self.result[0]
        self.solver.solve_stack(vector, out, self.threads)
        return out.entries

    def precondition(self, vectors, Team team not None):
        self.solver.solve(vectors, self.threads)

    cdef int apply_to(self, Stack vectors, Team team) except -1:
        cdef Py_ssize_t first, most = self.solver.most_vectors
        cdef Stack part
        for first in range(0, vectors.count, most):
            part = part_of(vectors, first, most)
            with nogil:
                self.solver.solve_stack(part, part, self.threads)
        return 0
