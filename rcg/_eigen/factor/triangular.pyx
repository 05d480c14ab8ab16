"""A finished Cholesky factor, and the solves with it. See triangular.h."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t

from rcg._eigen.preconditioners.preconditioner cimport Preconditioner
from rcg._kernels.dispatch cimport MAX_SUMS, Kernel
from rcg._kernels.panels cimport Stack, part_of, stack_of
from rcg._kernels.views cimport on_cache_line
from rcg._runtime.pacer cimport Pacer
from rcg._runtime.parallel cimport run
from rcg._runtime.team cimport Team

import numpy as np


cdef extern from "rcg/_eigen/factor/triangular.h" nogil:
    ctypedef struct Triangle "rcg_triangle":
        ptrdiff_t size
        const int32_t* order
        const int64_t* starts
        const int32_t* counts
        const int32_t* rows
        const double* values
        double* panel
        Stack vectors
        Stack out
        int width

    const Kernel* SOLVE_ONE "rcg_solve_one"
    const Kernel* SOLVE_PANEL "rcg_solve_panel"


@cython.final
cdef class Factor(Preconditioner):
    """(LLᴴ)⁻¹. Column j of L is values[starts[j]:], with counts[j] entries below the diagonal.

    It takes `values` over. `rows` lies beside it, or is None where a column's rows are consecutive.
    """

    cdef Triangle triangle
    cdef object arrays
    cdef double[::1] scratch, result
    cdef int parts
    cdef readonly Py_ssize_t entries

    def __init__(
        self,
        const int32_t[::1] order,
        const int64_t[::1] starts,
        const int32_t[::1] counts,
        const int32_t[::1] rows,
        values,
    ):
        cdef double[::1] numbers = values.view(float)
        cdef Py_ssize_t size = order.shape[0], j
        self.arrays, self.parts = (order, starts, counts, rows, numbers), values.itemsize // 8
        for j in range(size):
            numbers[self.parts * starts[j]] = 1 / numbers[self.parts * starts[j]]
            self.entries += counts[j] + 1
        self.triangle.size, self.triangle.values = size, &numbers[0]
        self.triangle.order, self.triangle.starts = &order[0], &starts[0]
        self.triangle.counts = &counts[0]
        if rows is not None:
            self.triangle.rows = &rows[0]
        self.scratch, self.result = np.empty(8 * size + 8), np.empty(self.parts * size)
        self.triangle.panel = <double*>on_cache_line(&self.scratch[0])
        self.is_entrywise = False

    @property
    def name(self):
        return "factor"

    cdef double* apply(self, double* residual, Team team) except NULL nogil:
        cdef double unused[MAX_SUMS]
        self.triangle.vectors = Stack(residual, self.triangle.size, 1, self.parts)
        self.triangle.out = Stack(&self.result[0], self.triangle.size, 1, self.parts)
        self.triangle.width = 1
        run(SOLVE_ONE if self.parts == 1 else SOLVE_PANEL, &self.triangle, 1, 1, 1, unused)
        return &self.result[0]

    def solve(self, vectors, Pacer pacer not None):
        """Overwrite each row of `vectors` with its solution."""
        cdef Stack stack = stack_of(vectors, self.triangle.size)
        cdef Py_ssize_t first, registers
        if stack.parts != self.parts:
            raise TypeError("The vectors have the wrong type.")
        for first in range(0, stack.count, 8 // self.parts):
            self.triangle.vectors = self.triangle.out = part_of(stack, first, 8 // self.parts)
            registers = (self.triangle.out.count * self.parts + 3) // 4
            self.triangle.width = 1 if pacer.threaded else registers
            with nogil:
                pacer.launch(
                    SOLVE_PANEL, &self.triangle, registers // self.triangle.width, 1,
                    2.0 * self.parts * self.entries,
                )
            PyErr_CheckSignals()
