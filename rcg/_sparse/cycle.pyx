"""The multigrid cycle, in single precision on panels. See cycle.pxd.

The smoother is Chebyshev's polynomial of the fourth kind (Lottes, arXiv:2202.08830), which needs
only the top of the spectrum. Its degree is low, so it is applied as a product of its factors.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_PI, fabs, sin
from libc.string cimport memset

from rcg._kernels.dispatch cimport Kernel
from rcg._kernels.panels cimport part_of, stack_of
from rcg._sparse.single cimport load, store

import numpy as np

from rcg._sparse.single import weighted_row_sums


cdef extern from "rcg/_sparse/cycle.h" nogil:
    const Kernel* SWEEP "rcg_cycle_sweep"


cdef Py_ssize_t GRAIN = 16
cdef int POWER_STEPS = 10
cdef double TOP_MARGIN = 1.15  # for what those steps leave unseen
cdef double LIFT = 4e-7        # of each row, so that rounding leaves it definite


@cython.final
cdef class Level:
    """K is `Rows`, with a positive `diagonal` in place of their own."""

    def __init__(self, matrix, diagonal, int degree, Pacer pacer not None):
        self.parts, self.degree, self.pacer = matrix.values.itemsize // 8, degree, pacer
        roots = np.sqrt(diagonal)
        sums = 1 + weighted_row_sums(matrix, 1 / roots) / roots  # Gershgorin's bound for each row
        self.scales = 1 / (roots * np.sqrt(sums))
        self.matrix = SingleMatrix(matrix, self.scales)
        self.matrix.set_diagonal((1 + LIFT) / sums)
        self.top = min(TOP_MARGIN * self.power_estimate(), 1)
        for step in range(degree):
            root = self.top * sin((degree - step) * M_PI / (2 * degree + 1)) ** 2
            self.weights[step] = 1 / root

    def link(self, Level coarser not None, prolongator, restrictor):
        """The two are `Rows`, and each is the other's adjoint."""
        if {prolongator.values.itemsize, restrictor.values.itemsize} != {8 * self.parts}:
            raise TypeError("A prolongator must have the type of its matrix.")
        self.coarser, inverse_scales = coarser, 1 / self.scales
        self.prolongator = SingleMatrix(prolongator, inverse_scales, coarser.scales)
        self.restrictor = SingleMatrix(restrictor, coarser.scales, inverse_scales)

    def end_with(self, inverse):
        """`Rows` of K⁻¹."""
        self.inverse = SingleMatrix(inverse, 1 / self.scales, 1 / self.scales)

    @property
    def sizes(self):
        """The rows of each level."""
        return [self.matrix.size, *(self.coarser.sizes if self.coarser else ())]

    @property
    def entries(self):
        """That a cycle reads, with rows counted as a few."""
        if self.inverse is not None:
            return self.inverse.entries
        own = 2 * self.degree * (self.matrix.entries + 5 * self.matrix.size)
        if self.coarser is None:
            return own
        return own + 2 * self.prolongator.entries + 5 * self.matrix.size + self.coarser.entries

    cdef int prepare(self, int width) except -1:
        self.width = width
        if self.panels is None or self.panels.size < max(8 * width, 1) * self.matrix.size:
            self.panels = Panels(3, self.matrix.size, max(8 * width, 1))
        return 0 if self.coarser is None else self.coarser.prepare(width)

    cdef void sweep(self, SingleMatrix matrix, Sweep sweep) noexcept nogil:
        sweep.matrix, sweep.width, sweep.parts = matrix.rows, self.width, self.parts
        self.pacer.launch(SWEEP, &sweep, matrix.size, GRAIN, matrix.work(self.width))

    cdef void smooth(
        self, const float* side, const float* guess, float scale, float weight, float* out
    ) noexcept nogil:
        """out = x + weight·(side − Kx), for x = scale·guess."""
        self.sweep(self.matrix, sum_of(out, -weight * scale, guess, scale, guess, weight, side))

    cdef void cycle(self, const float* side, float* out) noexcept nogil:
        if self.inverse is not None:
            self.sweep(self.inverse, sum_of(out, 1, side, 0, NULL, 0, NULL))
            return
        cdef const float* x = side
        cdef float scale = self.weights[0]
        cdef float* next = self.panels.at(0)
        cdef float* spare = out
        cdef float* coarse_side
        cdef float* change
        cdef int step
        if self.coarser is None:  # one pass fewer must still end in `out`
            next, spare = spare, next
        for step in range(1, 2 * self.degree):
            if step == self.degree and self.coarser is not None:
                self.sweep(self.matrix, sum_of(next, -scale, x, 1, side, 0, NULL))
                coarse_side, change = self.coarser.panels.at(1), self.coarser.panels.at(2)
                self.sweep(self.restrictor, sum_of(coarse_side, 1, next, 0, NULL, 0, NULL))
                self.coarser.cycle(coarse_side, change)
                self.sweep(self.prolongator, sum_of(next, 1, change, scale, x, 0, NULL))
                x, scale, next, spare = next, 1, spare, next
            self.smooth(side, x, scale, self.weights[step % self.degree], next)
            x, scale, next, spare = next, 1, spare, next

    cdef int solve(self, Stack vectors) except -1:
        cdef const double[::1] scales = self.scales
        cdef double[8] sizes
        cdef double size
        cdef Py_ssize_t first, j, at, length = vectors.rows * vectors.parts
        cdef bint is_one = vectors.count * vectors.parts == 1
        cdef Stack part
        self.prepare(not is_one)
        cdef float* side = self.panels.at(1)
        cdef float* out = self.panels.at(2)
        for first in range(0, vectors.count, 8 // self.parts):
            part = part_of(vectors, first, 8 // self.parts)
            with nogil:
                for j in range(part.count):  # into the range of singles
                    sizes[j] = 1e-300
                    for at in range(length):
                        size = fabs(part.entries[j * length + at] * scales[at >> (self.parts - 1)])
                        sizes[j] = size if size > sizes[j] else sizes[j]
                    sizes[j] = 1 / sizes[j]
                for at in range(length if is_one else 0):
                    side[at] = sizes[0] * scales[at] * part.entries[at]
                if not is_one:
                    load(part, &scales[0], sizes, side, self.pacer)
                self.cycle(side, out)
                for at in range(length if is_one else 0):
                    part.entries[at] = scales[at] * out[at]
                if not is_one:
                    store(out, &scales[0], part, self.pacer)
                for j in range(part.count):
                    size = 1 / sizes[j]
                    for at in range(length):
                        part.entries[j * length + at] *= size
            PyErr_CheckSignals()
        return 0

    def apply(self, vectors):
        """`solve`, on the rows of an array."""
        self.solve(stack_of(vectors, self.matrix.size))

    def relax(self, vectors, int steps, double weight=0, double keep=1):
        """Apply (keep − weight·SKS)^steps to S⁻¹x, in place, for rows x of moderate size.

        By default that damps all but the smooth part.
        """
        cdef const double[::1] scales = self.scales, inverse_scales = 1 / self.scales
        cdef Stack all = stack_of(vectors, self.matrix.size), part
        cdef Py_ssize_t first, step
        cdef float* x
        cdef float* next
        weight = weight or 4 / (3 * self.top)
        self.prepare(1)
        for first in range(0, all.count, 8 // self.parts):
            part, x = part_of(all, first, 8 // self.parts), self.panels.at(0)
            with nogil:
                load(part, &inverse_scales[0], NULL, x, self.pacer)
                for step in range(1, steps + 1):
                    next = self.panels.at(step % 2)
                    self.sweep(self.matrix, sum_of(next, -weight, x, keep, x, 0, NULL))
                    x = next
                store(x, &scales[0], part, self.pacer)

    def power_estimate(self):
        """A lower bound on the top of the spectrum."""
        noise = np.random.default_rng(0).random((1, self.matrix.size * self.parts)) - 0.5
        x, norms = noise.view(complex if self.parts == 2 else float) * self.scales, []
        for steps in (POWER_STEPS - 1, 1):
            self.relax(x, steps, -1, 0)
            norms.append(np.sqrt(np.sum(abs(x / self.scales) ** 2)))
        return norms[1] / norms[0]

    def prolonged(self, vectors):
        """From the rows of an array on the next level."""
        out = np.empty((len(vectors), self.matrix.size), vectors.dtype)
        cdef const double[::1] scales = self.scales, inverse_scales = 1 / self.coarser.scales
        cdef Stack coarse = stack_of(vectors, self.coarser.matrix.size)
        cdef Stack fine = stack_of(out, self.matrix.size)
        cdef Py_ssize_t first, most = 8 // self.parts
        self.prepare(1)
        cdef float* source = self.coarser.panels.at(0)
        for first in range(0, coarse.count, most):
            load(part_of(coarse, first, most), &inverse_scales[0], NULL, source, self.pacer)
            self.sweep(self.prolongator, sum_of(self.panels.at(0), 1, source, 0, NULL, 0, NULL))
            store(self.panels.at(0), &scales[0], part_of(fine, first, most), self.pacer)
        return out


cdef inline Sweep sum_of(
    float* out, float c, const float* source, float a, const float* first, float b,
    const float* second,
) noexcept nogil:
    """out = c·M·source + a·first + b·second."""
    cdef Sweep sweep
    memset(&sweep, 0, sizeof(sweep))
    sweep.out, sweep.source, sweep.first, sweep.second = out, source, first, second
    sweep.a, sweep.b, sweep.c = a, b, c
    return sweep
