"""A factor as the preconditioner."""

cimport cython

from rcg._eigen.inverses.preconditioner cimport Preconditioner
from rcg._kernels.panels cimport Stack, part_of, stack_of
from rcg._runtime.clock cimport now
from rcg._runtime.pacer cimport Pacer
from rcg._runtime.team cimport Team
from rcg._sparse.solver cimport Solver

import numpy as np


@cython.final
cdef class Factored(Preconditioner):
    cdef readonly object factor
    cdef Solver solver
    cdef double[::1] result
    cdef Pacer pacer
    cdef double work

    def __init__(self, factor, bint has_fixed_threads):
        self.factor, self.solver, self.work = factor, factor.solver, factor.solve_work
        self.pacer = Pacer(Team(), factor.threads, factor.threads, has_fixed_threads)
        self.result, self.is_entrywise = np.empty(self.solver.parts * self.solver.size), False

    @property
    def name(self):
        return "factor"

    cdef int solve(self, Stack vectors, Stack out) except -1 nogil:
        cdef double began = now()
        self.solver.solve_stack(vectors, out, self.pacer.team.threads)
        self.pacer.time(began, self.work * (1 + 0.1 * vectors.count))
        return 0

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        cdef Stack vector = Stack(residual, self.solver.size, 1, self.solver.parts), out = vector
        out.entries = &self.result[0]
        self.solve(vector, out)
        return out.entries

    cdef int apply_to(self, Stack vectors, Team team) except -1:
        cdef Py_ssize_t first, most = self.solver.most_vectors
        for first in range(0, vectors.count, most):
            with nogil:
                self.solve(part_of(vectors, first, most), part_of(vectors, first, most))
        return 0

    def precondition(self, vectors, Team team not None):
        self.apply_to(stack_of(vectors, self.solver.size), team)
