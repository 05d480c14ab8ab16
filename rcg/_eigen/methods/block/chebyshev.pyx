"""Chebyshev's recurrence with a sparse pencil, in single precision. See chebyshev.h."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, atanh, exp, fmax, fmin, sqrt

from rcg._kernels.dispatch cimport Kernel
from rcg._kernels.panels cimport part_of, stack_of
from rcg._kernels.views cimport on_cache_line
from rcg._runtime.clock cimport now

import numpy as np


cdef extern from "rcg/_eigen/methods/block/chebyshev.h" nogil:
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

    cdef int run(
        self, Stack residuals, const Lane* lanes, Py_ssize_t degree, double deadline
    ) except -1:
        cdef Py_ssize_t rows = self.scales.shape[0], parts = self.step.parts, first, lane, j
        cdef Py_ssize_t most = 16 if rows <= MOST_ROWS_FOR_16 else 8
        cdef float[::1] storage = np.empty(3 * most * rows + 16, np.float32)
        cdef float[:, :, ::1] coefficients = np.empty((degree, 3, 16), np.float32)
        cdef float[2][16] shifts
        cdef double[16] lane_scales
        self.step.values, self.step.shifts = shifts[0], shifts[1]
        self.step.lane_scales = lane_scales
        for first in range(0, residuals.count, most // parts):
            self.step.vectors = part_of(residuals, first, most // parts)
            self.step.width = (self.step.vectors.count * parts + 7) // 8
            for lane in range(8 * self.step.width):
                j = min(first + lane // parts, residuals.count - 1)
                shifts[0][lane], shifts[1][lane] = lanes[j].value, lanes[j].value - self.shift
                lane_scales[lane] = 1 / lanes[j].norm
                fill_coefficients(coefficients[:, :, lane], lanes[j].bottom, lanes[j].top)
            self.run_panel(<float*>on_cache_line(&storage[0]), coefficients, deadline)
        return 0

    cdef int run_panel(
        self, float* panels, const float[:, :, ::1] coefficients, double deadline
    ) except -1:
        cdef Step* step = &self.step
        cdef Py_ssize_t rows = self.scales.shape[0], size = 8 * step.width * rows, degree
        cdef double work = (1 + step.width) * (0.6 * self.entries + 3 * rows)
        cdef Py_ssize_t poll = <Py_ssize_t>(WORK_BETWEEN_POLLS / work) + 1
        step.right_side, step.current, step.previous = panels, panels + size, panels + 2 * size
        step.descend = &coefficients[0, 2, 0]
        with nogil:
            self.pacer.launch(LOAD, step, rows, GRAIN, max(work, size))
            for degree in range(1, coefficients.shape[0]):
                if now() >= deadline:
                    break
                step.keep, step.forget = &coefficients[degree, 0, 0], &coefficients[degree, 1, 0]
                step.descend = &coefficients[degree, 2, 0]
                self.pacer.launch(STEP, step, rows, GRAIN, work)
                step.current, step.previous = step.previous, <float*>step.current
                if degree % poll == 0:
                    with gil:
                        PyErr_CheckSignals()
            self.pacer.launch(STORE, step, rows, GRAIN, max(work, size))
        return 0

    def apply(self, residuals, lanes, Py_ssize_t degree):
        """`run` on arrays. Each row of `lanes` holds the fields of a `Lane`."""
        cdef const double[:, ::1] table = lanes
        self.run(stack_of(residuals, self.scales.shape[0]), <Lane*>&table[0, 0], degree, INFINITY)


cdef double growth_rate(double bottom, double top) noexcept nogil:
    return 2 * atanh(sqrt(fmin(fmax(bottom / fmax(top, 1e-300), 0), 0.99)))


cdef void fill_coefficients(float[:, :] steps, double bottom, double top) noexcept:
    """Keep, forget and descend of chebyshev.h, for each step."""
    cdef double decay = exp(-growth_rate(bottom, top)), power = 1, last = 0
    cdef double ratio  # of one Chebyshev polynomial to the next, at 0
    cdef Py_ssize_t degree
    for degree in range(steps.shape[0]):
        ratio = decay * (1 + power) / (1 + power * decay * decay)
        steps[degree, 0] = 1 + ratio * last
        steps[degree, 1] = steps[degree, 0] - 1  # exactly, or the recurrence would drift
        steps[degree, 2] = (4 if degree else 2) * ratio / (top - bottom)
        last, power = ratio, power * decay * decay if power > 1e-20 else 0
