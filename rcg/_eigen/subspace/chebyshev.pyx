"""Chebyshev's recurrence with a sparse pencil, in single precision. See chebyshev.h."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

from rcg._kernels.dispatch cimport Kernel
from rcg._kernels.panels cimport Stack, part_of, stack_of
from rcg._kernels.views cimport on_cache_line
from rcg._runtime.pacer cimport Pacer

import numpy as np


cdef extern from "rcg/_eigen/subspace/chebyshev.h" nogil:
    ctypedef struct SingleRows "rcg_single_rows":
        const int32_t* starts
        const int32_t* columns
        const float* values
        const float* diagonal
        ptrdiff_t fetch_until

    enum:
        AHEAD "RCG_AHEAD"

    ctypedef struct Step "rcg_chebyshev":
        SingleRows matrix
        SingleRows mass
        const float* current
        const float* right_side
        float* previous
        const float* values
        const float* shifts
        const float* keep
        const float* forget
        const float* descend
        int width
        int parts
        Stack vectors
        const double* row_scales
        const double* lane_scales

    const Kernel* LOAD "rcg_chebyshev_load"
    const Kernel* STEP "rcg_chebyshev_step"
    const Kernel* STORE "rcg_chebyshev_store"


cdef Py_ssize_t GRAIN = 256
cdef Py_ssize_t MOST_ROWS_FOR_16 = 2**16  # beyond the cache, a wider panel only takes more memory
cdef Py_ssize_t NEAR = 4096  # rows of a panel that a core's own cache holds
cdef double WORK_BETWEEN_POLLS = 1e7


@cython.final
cdef class SparseRecurrence:
    """Holds S(A − σB)S and SBS, for a diagonal S of `scales`, and `Rows` of A and B."""

    cdef Step step
    cdef list arrays
    cdef const double[::1] scales
    cdef double shift, entries
    cdef Pacer pacer

    def __init__(self, matrix, mass, const double[::1] scales, double shift, Pacer pacer not None):
        self.scales, self.shift, self.pacer, self.arrays = scales, shift, pacer, []
        self.step.parts, self.step.row_scales = matrix.values.itemsize // 8, &scales[0]
        diagonal = self.convert(matrix, &self.step.matrix)
        if mass is None:
            masses = np.square(scales)
        else:
            masses = self.convert(mass, &self.step.mass)
            if len(mass.values) == np.count_nonzero(masses):
                self.step.mass.values = NULL
        self.step.matrix.diagonal = self.keep((diagonal - shift * masses).astype(np.float32))
        self.step.mass.diagonal = self.keep(masses.astype(np.float32))

    cdef const float* keep(self, const float[::1] numbers) except NULL:
        self.arrays.append(numbers)
        return &numbers[0]

    @cython.boundscheck(False)  # a matrix may have no entries
    cdef convert(self, matrix, SingleRows* rows):
        """Round the entries off the diagonal, and return those on it."""
        cdef const int32_t[::1] starts = matrix.starts, columns = matrix.columns
        cdef const double[::1] values = matrix.values.view(float), scales = self.scales
        cdef float[::1] singles = np.empty(values.shape[0] + 1, np.float32)
        cdef double[::1] diagonal = np.zeros(scales.shape[0])
        cdef double scale = matrix.scale, factor
        cdef Py_ssize_t row, at, parts = self.step.parts, far = 0
        with nogil:
            for row in range(scales.shape[0]):
                for at in range(starts[row], starts[row + 1]):
                    factor = scale * scales[row] * scales[columns[at]]
                    far += not -NEAR < columns[at] - row < NEAR
                    if columns[at] == row:
                        diagonal[row], factor = factor * values[parts * at], 0
                    singles[parts * at] = factor * values[parts * at]
                    singles[parts * at + parts - 1] = factor * values[parts * at + parts - 1]
        self.arrays.append(matrix)
        self.entries += values.shape[0]
        rows[0] = SingleRows(&starts[0], &columns[0], self.keep(singles), NULL, 0)
        if far > columns.shape[0] // 4:
            rows.fetch_until = columns.shape[0] - AHEAD - 1
        return diagonal.base

    def run(self, vectors, norms, values, coefficients, is_overdue):
        """Overwrite the residuals. `coefficients[step]` holds keep, forget and descend for each."""
        cdef Py_ssize_t rows = self.scales.shape[0], parts = self.step.parts, first
        cdef Py_ssize_t lanes = 16 if rows <= MOST_ROWS_FOR_16 else 8
        cdef Stack stack = stack_of(vectors, rows)
        cdef float[::1] storage = np.empty(3 * lanes * rows + 16, np.float32)
        cdef float* panels = <float*>on_cache_line(&storage[0])
        for first in range(0, stack.count, lanes // parts):
            self.step.vectors = part_of(stack, first, lanes // parts)
            self.step.width = (self.step.vectors.count * parts + 7) // 8
            chosen = np.minimum(first + np.arange(8 * self.step.width) // parts, stack.count - 1)
            self.run_panel(
                panels,
                1 / norms[chosen],
                np.array([values[chosen], values[chosen] - self.shift], np.float32),
                np.ascontiguousarray(coefficients[:, :, chosen], np.float32),
                is_overdue,
            )

    cdef run_panel(
        self, float* panels, const double[::1] lane_scales, const float[:, ::1] shifts,
        const float[:, :, ::1] coefficients, is_overdue,
    ):
        cdef Step* step = &self.step
        cdef Py_ssize_t rows = self.scales.shape[0], size = 8 * step.width * rows, degree
        cdef double work = (1 + step.width) * (0.6 * self.entries + 3 * rows)
        cdef Py_ssize_t poll = <Py_ssize_t>(WORK_BETWEEN_POLLS / work) + 1
        step.right_side, step.current, step.previous = panels, panels + size, panels + 2 * size
        step.values, step.shifts, step.lane_scales = &shifts[0, 0], &shifts[1, 0], &lane_scales[0]
        step.descend = &coefficients[0, 2, 0]
        with nogil:
            self.pacer.launch(LOAD, step, rows, GRAIN, max(work, size))
            for degree in range(1, coefficients.shape[0]):
                step.keep, step.forget = &coefficients[degree, 0, 0], &coefficients[degree, 1, 0]
                step.descend = &coefficients[degree, 2, 0]
                self.pacer.launch(STEP, step, rows, GRAIN, work)
                step.current, step.previous = step.previous, <float*>step.current
                if degree % poll == 0:
                    with gil:
                        PyErr_CheckSignals()
                        if is_overdue():
                            break
            self.pacer.launch(STORE, step, rows, GRAIN, max(work, size))
