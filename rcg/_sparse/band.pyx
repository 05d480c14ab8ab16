"""LAPACK's banded Cholesky factor, which beats the fronts on chains and slender beams."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc
from scipy.linalg.cython_lapack cimport dpbtrf, zpbtrf

from rcg._kernels.blas cimport blas_int
from rcg._kernels.dispatch cimport Kernel, instruction_set
from rcg._kernels.panels cimport Stack
from rcg._kernels.views cimport on_cache_line
from rcg._sparse.solver cimport Solver

import numpy as np

from rcg._sparse.tree import inverse_of


cdef extern from "rcg/_sparse/band_sweeps.h" nogil:
    ctypedef struct Band "rcg_band":
        ptrdiff_t size
        ptrdiff_t stride
        const int32_t* order
        const int32_t* counts
        const double* values
        double* panel
        Stack vectors
        Stack out

    const Kernel* SOLVE "rcg_solve_band"


@cython.final
cdef class BandSolver(Solver):
    """Column j, in this order, has heights[j] entries below the diagonal."""

    cdef const int32_t[::1] order, heights
    cdef double[:, ::1] columns

    def __init__(self, order, heights, dtype):
        self.order, self.heights, self.size = order, heights, len(order)
        self.parts = np.dtype(dtype).itemsize // 8
        self.most_vectors, self.entries = 8 // self.parts, self.size + int(heights.sum())
        self.columns = np.zeros((self.size, self.parts * (int(heights.max()) + 1)))

    def factorise(self, terms, double lift):
        """False if the sum of the terms, with its diagonal lifted, is not positive definite."""
        places = inverse_of(self.order.base)
        for term in terms:
            self.add(term, places)
        diagonal = self.columns.base[:, 0]
        diagonal += lift * np.where(diagonal == 0, diagonal.max(), diagonal)
        cdef double* first = &self.columns[0, 0]
        cdef blas_int size = self.size, stride = self.columns.shape[1] // self.parts
        cdef blas_int below = stride - 1, failed = 0, j
        with nogil:
            if self.parts == 2:
                zpbtrf("L", &size, &below, <double complex*>first, &stride, &failed)
            else:
                dpbtrf("L", &size, &below, first, &stride, &failed)
            for j in range(size):
                failed |= not 0 < self.columns[j, 0] < INFINITY
                self.columns[j, 0] = 1 / self.columns[j, 0]
        return not failed

    cdef add(self, term, const int32_t[::1] places):
        cdef const int32_t[::1] starts = term.starts, columns = term.columns
        cdef const double[::1] values = term.values.view(float)
        cdef double scale = term.scale
        cdef Py_ssize_t parts = self.parts, row, at, below
        with nogil:
            for row in range(self.size):
                for at in range(starts[row], starts[row + 1]):
                    below = places[columns[at]] - places[row]
                    if below >= 0:  # this row is that column, conjugated
                        self.columns[places[row], parts * below] += scale * values[parts * at]
                        if parts == 2:
                            self.columns[places[row], 2 * below + 1] -= scale * values[2 * at + 1]

    cdef int solve_stack(self, Stack vectors, Stack out, int threads) except -1 nogil:
        cdef Py_ssize_t lanes = vectors.count * self.parts
        cdef void* memory = malloc(8 * self.size * (1 if lanes == 1 else (lanes + 3) // 4 * 4) + 64)
        if memory == NULL:
            with gil:
                raise MemoryError("There is not enough memory to solve with the factor.")
        cdef Band band = Band(
            self.size, self.columns.shape[1] // self.parts, &self.order[0], &self.heights[0],
            &self.columns[0, 0], <double*>on_cache_line(memory), vectors, out,
        )
        SOLVE[instruction_set](&band, 0, 1, NULL)
        free(memory)
        return 0
