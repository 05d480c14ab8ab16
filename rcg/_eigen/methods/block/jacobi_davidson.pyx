"""Grow the basis by Newton's correction of each pair, which multigrid finds in single precision.

A step of the basis, in double, costs as much as ten cycles. So each correction takes many.
"""

cimport cython
from libc.math cimport fmax, fmin

from rcg._eigen.inverses.multigrid cimport Multigrid
from rcg._eigen.methods.block.correction cimport Corrector, Equation
from rcg._eigen.methods.block.judge cimport excess_of
from rcg._eigen.methods.block.projection cimport Projection
from rcg._kernels.panels cimport Stack, array_of, part_of

import numpy as np

from rcg._eigen.costs import block_size
from rcg._operators.entries import rows_of

# Logarithms of what a correction should gain: at most, beyond the tolerance, and for a guard.
cdef double MOST_GAIN = 9, SPARE_GAIN = 1.5, GUARD_GAIN = 1.5
# Steps of conjugate gradients. The first corrections are short, so that the plan hears of them.
cdef int FIRST_STEPS = 6, MOST_STEPS = 40, GUARD_STEPS = 5
cdef Py_ssize_t USUAL_STEPS = 6  # a longer run gains less than its corrections promise
cdef double RANDOM_SHARE = 0.03  # of a start, for the pairs that the coarse levels cannot see
cdef double HIDDEN_SHARE = 1e-6


@cython.final
cdef class JacobiDavidson(Projection):
    cdef Multigrid multigrid
    cdef Corrector corrector
    cdef Py_ssize_t width  # the vectors of a panel
    cdef double cycles_per_gain, largest_scale

    def __init__(self, task, cost, Multigrid multigrid not None, pacer):
        Projection.__init__(self, task, cost)
        matrix, mass, parts = self.basis.matrix, self.basis.mass, self.basis.parts
        self.starts = self.keep = self.room = block_size(self.k, 8 // parts)
        self.capacity, self.patience, self.least_steps = 2 * self.keep, 4, 2
        self.multigrid, self.hidden_share = multigrid, HIDDEN_SHARE
        self.width = (16 if self.keep * parts > 8 else 8) // parts
        self.cycles_per_gain, self.largest_scale = 1, multigrid.level.scales.max()
        self.corrector = Corrector(
            rows_of(matrix), None if mass is None else rows_of(mass), multigrid.level,
            multigrid.shift, self.width * parts, pacer,
        )

    cdef int add_random(self, Py_ssize_t count) except -1:
        coarse = self.multigrid.take_starts()
        count = min(count, self.keep + 8 - self.size())
        if len(coarse) and self.least_steps:
            count = self.keep
        if count > 0:
            self.multigrid.apply_to(self.basis.random_rows(count), self.basis.team)
            for start, noise in zip(coarse, array_of(self.basis.free(count))):
                noise *= RANDOM_SHARE * np.sqrt(np.sum(abs(start) ** 2) / np.sum(abs(noise) ** 2))
                noise += start
            self.append(count)
        if self.wanted > self.k:
            self.starts = count
        return 0

    cdef Py_ssize_t window_end(self) noexcept:
        return self.keep

    cdef double excess_of_pair(self, Py_ssize_t pair) noexcept:
        return excess_of(self.measures[pair].residual, self.measures[pair].allowed)

    cdef int plan_step(self) except -1:
        cdef double excess = 0
        cdef Py_ssize_t j
        for j in range(self.done, self.wanted):
            excess = fmax(excess, self.excess_of_pair(j) + SPARE_GAIN)
        cdef double steps = fmax(excess / MOST_GAIN + 1, self.steps - USUAL_STEPS)
        cdef double cycles = fmax(self.cycles_per_gain * excess / steps, 4)
        self.remaining = steps * self.count_step(self.end - self.done, cycles)
        return 0

    cdef int step(self) except -1:
        cdef Py_ssize_t count = self.end - self.done, first, j, pair, lanes = 8 // self.basis.parts
        cdef Py_ssize_t known = self.basis.fixed + min(self.size(), self.keep)
        cdef Stack x, residuals = self.basis.free(count)
        cdef Equation[16] equations
        cdef double cycles = 0, gains = 0, measured = 0
        cdef double scale = self.values[self.end - 1] - self.corrector.shift
        self.corrector.resize(known)
        for first in range(0, known, lanes):
            x = self.basis.vectors.rows(first, min(lanes, known - first))
            self.corrector.set_basis(first // lanes, x, self.basis.times_mass(x, self.mass_panel))

        for first in range(0, count, self.width):
            x = part_of(residuals, first, self.width)
            for j in range(x.count):
                pair = self.done + first + j
                equations[j] = Equation(
                    self.values[pair], self.measures[pair].residual * self.largest_scale + 1e-300,
                    GUARD_GAIN, GUARD_STEPS, 0, 0,
                )
                if pair < self.wanted:
                    equations[j].wanted = fmin(self.excess_of_pair(pair) + SPARE_GAIN, MOST_GAIN)
                    equations[j].most_steps = min(FIRST_STEPS << min(self.steps, 4), MOST_STEPS)
            steps = self.corrector.solve(x, equations, scale, self.deadline_within_step())
            cycles += steps * x.count
            for j in range(min(x.count, self.wanted - self.done - first)):
                gains, measured = gains + fmax(equations[j].gain, 0.1), measured + steps - 1
        self.cycles_per_gain = measured / gains if measured else self.cycles_per_gain
        self.basis.matrix.products += <long long>cycles
        self.work += self.count_step(count, cycles / count)
        return self.append(count)
