"""A dense matrix's copy in single precision. The layout is described in triangle.h."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy

from rcg._kernels.dispatch cimport MAX_SUMS, Kernel
from rcg._kernels.views cimport on_cache_line
from rcg._runtime.clock cimport now
from rcg._runtime.parallel cimport run

import numpy as np

from rcg._runtime.threads import plan_threads


cdef extern from "rcg/_operators/triangle.h" nogil:
    enum:
        PANEL "RCG_PANEL"

    ptrdiff_t panel_start "rcg_panel_start"(ptrdiff_t panel, int parts)
    const Kernel* FILL "rcg_fill_triangle"
    const Kernel* MULTIPLY "rcg_multiply_shares"
    const Kernel* MERGE "rcg_merge_shares"


cdef enum:
    LINE = 16  # the floats of a cache line

# Each share adds a vector to the work, which so many rows make negligible.
cdef Py_ssize_t ROWS_PER_SHARE = 128
cdef Py_ssize_t MOST_SHARES = 64
# A dense entry takes about this share of the time of a sparse one, by which threads are planned.
cdef double ENTRY_COST = 0.125


@cython.final
cdef class SingleTriangle:
    """Copy from a C-contiguous array that holds A, or its conjugate if `conjugated`."""

    def __init__(self, stored, bint conjugated, double factor, workers):
        cdef const double[:, ::1] entries = stored.view(np.float64)
        cdef Layout* layout = &self.layout
        cdef Py_ssize_t rows = entries.shape[0], length = entries.shape[1]
        layout.entries, layout.factor = &entries[0, 0], factor
        layout.rows, layout.parts = rows, length // rows
        layout.conjugated = conjugated and layout.parts == 2
        layout.stride = (length + LINE - 1) // LINE * LINE
        layout.shares = 1
        while 2 * layout.shares <= min(rows // ROWS_PER_SHARE, MOST_SHARES):
            layout.shares *= 2

        cdef Py_ssize_t floats = panel_start((rows + PANEL - 1) // PANEL, layout.parts)
        self.panels = np.empty(floats + LINE, np.float32)
        self.vectors = np.zeros((1 + layout.shares) * layout.stride + LINE, np.float32)
        layout.panels = <float*>on_cache_line(&self.panels[0])
        layout.outputs = <float*>on_cache_line(&self.vectors[0])
        layout.vector = layout.outputs + layout.shares * layout.stride
        self.diagonal = np.repeat(factor * stored.diagonal().real, layout.parts)
        self.team = Team()
        self.pacer = plan_threads(self.team, workers, length, int(ENTRY_COST * floats))

        cdef double sums[MAX_SUMS]
        with nogil:
            run(FILL, layout, layout.shares, 1, self.team.product_threads, sums)
        self.row_norm = sqrt(2 * sums[0] / rows)

    cdef void multiply(self, const SingleShift* shift, double* sums) noexcept nogil:
        cdef Py_ssize_t index, length = self.diagonal.shape[0]
        cdef double started = now()
        memcpy(<float*>self.layout.vector, shift.vector, length * sizeof(float))
        run(MULTIPLY, &self.layout, self.layout.shares, 1, self.team.product_threads, sums)
        run(MERGE, &self.layout, length, length, 1, sums)
        if self.pacer is not None:
            self.seconds += now() - started
            self.pacer.tick(self.seconds)

        # The diagonal meets the shift in double precision, so A + σI is as accurate as A.
        cdef double entry, image, curvature = 0, square = 0
        for index in range(length):
            entry = shift.vector[index]
            image = (shift.scale * self.diagonal[index] - shift.shift) * entry
            image += shift.scale * self.layout.outputs[index]
            shift.out[index] = <float>image
            curvature += entry * image
            square += entry * entry
        sums[0], sums[1] = curvature, square
