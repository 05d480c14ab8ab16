"""Chebyshev's recurrence with a sparse pencil, in single precision. See chebyshev.h."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, atanh, exp, fmax, fmin, sqrt

from rcg._eigen.methods.block.single_pencil cimport PencilRows
from rcg._kernels.dispatch cimport Kernel
from rcg._kernels.panels cimport part_of, stack_of
from rcg._runtime.clock cimport now
from rcg._sparse.single cimport load, store, width_for

import numpy as np


cdef extern from "rcg/_eigen/methods/block/chebyshev.h" nogil:
    ctypedef struct Step "rcg_chebyshev":
        const PencilRows* pencil
        float* current
        float* right_side
        float* previous
        const float* keep
        const float* forget
        const float* descend

    const Kernel* START "rcg_chebyshev_start"
    const Kernel* STEP "rcg_chebyshev_step"


cdef Py_ssize_t GRAIN = 256
# Beyond the cache, a wider panel only takes more memory, unless the matrix outweighs the vectors.
cdef Py_ssize_t MOST_ROWS_FOR_16 = 2**16, LONG_ROWS = 12
cdef double WORK_BETWEEN_POLLS = 1e7


@cython.final
cdef class SparseRecurrence(SinglePencil):
    cdef int run(
        self, Stack residuals, const Lane* lanes, Py_ssize_t degree, double deadline
    ) except -1:
        cdef Py_ssize_t rows = residuals.rows, parts = residuals.parts, first, lane, j
        cdef bint is_wide = rows <= MOST_ROWS_FOR_16 or self.matrix.entries > LONG_ROWS * rows
        cdef Py_ssize_t most = 16 if is_wide else 8
        cdef float[:, :, ::1] coefficients = np.zeros((degree, 3, 16), np.float32)
        cdef double[16] scales
        cdef Stack vectors
        self.panels = self.panels or Panels(3, rows, most)
        for first in range(0, residuals.count, most // parts):
            vectors = part_of(residuals, first, most // parts)
            self.rows.width = width_for(vectors)
            for lane in range(vectors.count * parts):
                j = first + lane // parts
                self.set_value(j - first, lanes[j].value)
                scales[j - first] = 1 / lanes[j].norm
                fill_coefficients(coefficients[:, :, lane], lanes[j].bottom, lanes[j].top)
            load(vectors, &self.scales[0], scales, self.panels.at(0), self.pacer)
            store(self.run_panel(coefficients, deadline), &self.scales[0], vectors, self.pacer)
        return 0

    cdef float* run_panel(self, const float[:, :, ::1] coefficients, double deadline) except NULL:
        cdef Step step = Step(
            &self.rows, self.panels.at(1), self.panels.at(0), self.panels.at(2), NULL, NULL,
            &coefficients[0, 2, 0],
        )
        cdef Py_ssize_t rows = self.scales.shape[0], degree
        cdef double work = self.product_work()
        cdef Py_ssize_t poll = <Py_ssize_t>(WORK_BETWEEN_POLLS / work) + 1
        with nogil:
            self.pacer.launch(START, &step, rows, GRAIN, 6.0 * self.rows.width * rows)
            for degree in range(1, coefficients.shape[0]):
                if now() >= deadline:
                    break
                step.keep, step.forget = &coefficients[degree, 0, 0], &coefficients[degree, 1, 0]
                step.descend = &coefficients[degree, 2, 0]
                self.pacer.launch(STEP, &step, rows, GRAIN, work)
                step.current, step.previous = step.previous, step.current
                if degree % poll == 0:
                    with gil:
                        PyErr_CheckSignals()
        return step.current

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
