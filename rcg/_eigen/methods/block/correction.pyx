"""The correction equation of Jacobi and Davidson, in single precision. See correction.pxd."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fmax, fmin, log
from libc.string cimport memset

from rcg._kernels.dispatch cimport Kernel
from rcg._runtime.clock cimport now
from rcg._sparse.single cimport load, store, width_for

import numpy as np


cdef extern from "rcg/_eigen/methods/block/correction.h" nogil:
    const Kernel* MEASURE "rcg_correction_measure"
    const Kernel* UPDATE "rcg_correction_update"


cdef Py_ssize_t MOST_ITEMS = 64, GRAIN = 192
cdef double CAUTION = 1.5  # times its error, by which θ is lowered
# Newton's step only squares the error, so a closer solve is wasted. But each gains this logarithm.
cdef double LEAST_GAIN = 1.5


@cython.final
cdef class Corrector(SinglePencil):
    def __init__(self, matrix, mass, Level level not None, double shift, Py_ssize_t lanes, pacer):
        SinglePencil.__init__(self, matrix, mass, level.scales, shift, pacer)
        self.level, self.vectors = level, Panels(4, matrix.size, lanes)
        self.work.pencil, self.work.rows = &self.rows, matrix.size
        self.work.span = GRAIN * (matrix.size // (GRAIN * MOST_ITEMS) + 1)

    cdef int resize(self, Py_ssize_t count) except -1:
        cdef Py_ssize_t panels = (count * self.rows.parts + 7) // 8, rows = self.work.rows
        if panels != self.work.panels:
            self.basis = self.images = None
            self.basis, self.images = Panels(panels, rows, 8), Panels(panels, rows, 8)
            items = (rows + self.work.span - 1) // self.work.span
            self.tables = np.empty((items, 8 * panels + 1, 16), np.float32)
        self.work.panels, self.work.stride = panels, self.basis.size
        self.work.table = &self.tables[0, 0, 0]
        return 0

    cdef int set_basis(self, Py_ssize_t panel, Stack x, Stack mass_x) except -1:
        cdef const double[::1] inverse_scales = 1 / self.level.scales
        with nogil:
            load(x, &inverse_scales[0], NULL, self.basis.at(panel), self.pacer)
            load(mass_x, &self.scales[0], NULL, self.images.at(panel), self.pacer)
        return 0

    cdef int solve(
        self, Stack residuals, Equation* equations, double scale, double deadline
    ) except -1:
        cdef Py_ssize_t count = residuals.count, parts = residuals.parts, j, row, at
        cdef float* r = self.vectors.at(0)
        cdef float* z = self.vectors.at(1)  # and then (A − θB)p
        cdef float* p = self.vectors.at(2)
        cdef float* w = self.vectors.at(3)
        cdef double[16] factors, energies, first_energies
        cdef bint[16] is_open
        cdef bint is_unfinished = True, is_short
        cdef Equation* it
        cdef int steps = 0
        self.rows.width = width_for(residuals)
        self.level.prepare(self.rows.width)
        cdef Py_ssize_t lanes = 8 * self.rows.width
        for j in range(lanes // parts):
            factors[j], is_open[j] = 1 / equations[j].norm if j < count else 0, j < count
            self.set_factors(j, 0, 1)
            self.set_value(j, self.shift)
        with nogil:
            memset(p, 0, lanes * residuals.rows * sizeof(float))
            memset(w, 0, lanes * residuals.rows * sizeof(float))
            load(residuals, &self.scales[0], factors, r, self.pacer)
            self.measure(r, r, self.basis, False)
            self.update(r, r, self.images, NULL, NULL)

        while is_unfinished:
            with nogil:
                self.level.cycle(r, z)
                self.measure(r, z, self.images, False)
                is_unfinished = False
                for j in range(count):
                    it, is_open[j] = &equations[j], is_open[j] and 0 < self.dots[j] < INFINITY
                    if not steps:  # rᴴ(A − σB)⁻¹r is about how much θ is too high
                        first_energies[j], it.gain = self.dots[j], 0
                        it.error = self.dots[j] * it.norm * it.norm if is_open[j] else 0
                        self.set_value(j, fmax(it.value - CAUTION * it.error, self.shift))
                        it.wanted = fmin(it.wanted, fmax(log(scale / it.error) / 2, LEAST_GAIN))
                    elif is_open[j]:
                        it.gain = log(first_energies[j] / self.dots[j]) / 2
                    self.set_factors(
                        j, self.dots[j] / energies[j] if steps and is_open[j] else 0, is_open[j]
                    )
                    energies[j] = self.dots[j]
                    # The step that is under way gains about as much as the others did.
                    is_short = it.gain * (steps + 1) < it.wanted * max(steps, 1)
                    is_unfinished |= is_open[j] and is_short and steps + 1 < it.most_steps
                self.update(p, z, self.basis, NULL, NULL)
                self.measure(p, z, self.basis, True)
                for j in range(count):
                    if is_open[j] and not self.dots[j] > 0:  # p leads to a pair that X lacks
                        is_open[j] = False
                        for row in range(residuals.rows):
                            at = row * lanes + j * parts
                            w[at], w[at + parts - 1] = p[at], p[at + parts - 1]
                    self.set_factors(j, 1, -energies[j] / self.dots[j] if is_open[j] else 0)
                self.update(r, z, self.images, w, p)
            steps += 1
            is_unfinished &= now() < deadline
            PyErr_CheckSignals()
        with nogil:
            store(w, &self.scales[0], residuals, self.pacer)
        return steps

    cdef void set_factors(self, Py_ssize_t vector, double a, double b) noexcept nogil:
        cdef Py_ssize_t lane
        for lane in range(vector * self.rows.parts, (vector + 1) * self.rows.parts):
            self.work.a[lane], self.work.b[lane] = a, b

    cdef void measure(self, float* u, float* v, Panels basis, bint multiplies) noexcept nogil:
        """Leave Re uᴴv in `dots`, and in the first table the weights that make basis·(basisᴴv)."""
        cdef Py_ssize_t items = self.tables.shape[0], size = 16 * self.tables.shape[1], item, at, j
        cdef float* table = self.work.table
        cdef float real, imaginary
        self.work.u, self.work.v, self.work.basis = u, v, basis.at(0)
        self.work.multiplies = multiplies
        memset(table, 0, items * size * sizeof(float))
        cdef double work = self.rows.width * self.work.rows * (4 + 3 * self.work.panels)
        self.pacer.launch(MEASURE, &self.work, items, 1, work + multiplies * self.product_work())
        for item in range(1, items):
            for at in range(size):
                table[at] += table[item * size + at]
        for j in range(16 // self.rows.parts):
            at = size - 16 + j * self.rows.parts
            self.dots[j] = table[at] + (table[at + 1] if self.rows.parts == 2 else 0)
        for j in range(0, size - 16 if self.rows.parts == 2 else 0, 32):
            for at in range(j, j + 16, 2):  # from (Re x)ᵀv and (Im x)ᵀv to c = xᴴv and i·c
                real, imaginary = table[at] + table[at + 17], table[at + 1] - table[at + 16]
                table[at], table[at + 1] = real, imaginary
                table[at + 16], table[at + 17] = -imaginary, real

    cdef void update(
        self, float* u, float* v, Panels basis, float* sum, float* direction
    ) noexcept nogil:
        self.work.u, self.work.v, self.work.basis = u, v, basis.at(0)
        self.work.sum, self.work.direction = sum, direction
        self.pacer.launch(
            UPDATE, &self.work, self.work.rows, GRAIN,
            self.rows.width * self.work.rows * (6 + 3 * self.work.panels),
        )
