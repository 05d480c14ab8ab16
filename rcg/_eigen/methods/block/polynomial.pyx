"""Grow the basis by a Chebyshev polynomial in the matrix, applied to each residual.

For a Ritz pair (θ, x), the new vector w makes x − w = p(A)x / p(θ), where p is least on the
spectrum beyond the block. As w is only a correction, single precision serves. The polynomial is in
S(A − θB)S, where S² is a multiple of the diagonal preconditioner.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport ceil, fabs, fmax, fmin, sqrt, tanh

from rcg._eigen.inverses.preconditioner cimport Preconditioner, Progress
from rcg._eigen.methods.block.chebyshev cimport Lane, SparseRecurrence, growth_rate
from rcg._eigen.methods.block.judge cimport excess_of
from rcg._eigen.methods.block.projection cimport Projection
from rcg._eigen.methods.block.small cimport Small, zeros
from rcg._eigen.methods.block.tall cimport subtract_multiples
from rcg._kernels.panels cimport Stack

import numpy as np

from rcg._eigen.costs import MOST_TO_COME, block_size
from rcg._eigen.methods.block.survey import survey
from rcg._operators.entries import rows_of

# These are logarithms: of the gain that one step aims at, at most and at least, and of how much
# more it may amplify the lowest pair than the last wanted one, whose digits that costs.
cdef double MOST_GAIN = 11, LEAST_GAIN = 2.5, MOST_SPREAD = 17
cdef double FIRST_DEGREE = 16, DEGREE_GROWTH = 2.5, MOST_DEGREE = 600
cdef Py_ssize_t USUAL_STEPS = 8  # a longer run gains less than its degrees promise
cdef double CLUSTERED = 0.05  # a gap to the block's edge, as a share of what the others suggest
cdef int SURVEY_STEPS = 12
cdef double TOP_MARGIN = 0.15  # of the upper half of the spectrum, which those steps would show
cdef double HIDDEN_SHARE = 1e-3
cdef int MOST_RECOVERIES = 3


@cython.final
cdef class Polynomial(Projection):
    """`lowest_fixed` bounds the eigenvalues that the constraints span."""

    cdef Preconditioner diagonal
    cdef SparseRecurrence recurrence
    cdef object pacer
    cdef double[::1] scales
    cdef bint is_uniform
    cdef double shift, bottom, bound        # θ when S was chosen, and the spectrum's ends there
    cdef double least_mass, most_mass       # bounds on the eigenvalues of SBS
    cdef double lowest_fixed, largest_scale
    cdef double mass, gap, top              # for the last wanted pair: [gap, top] is damped
    cdef double degree, most_degree, degrees
    cdef bint is_held_back                  # the degree is too low to do without conjugacy
    cdef Py_ssize_t lanes, recoveries

    def __init__(self, task, cost, Preconditioner diagonal not None, double lowest_fixed, pacer):
        Projection.__init__(self, task, cost)
        self.diagonal, self.lowest_fixed, self.pacer = diagonal, lowest_fixed, pacer
        self.lanes, self.most_degree = 8 // self.basis.parts, FIRST_DEGREE
        self.starts = self.keep = block_size(self.k, self.lanes)
        self.patience, self.least_steps = 4, 2
        self.hidden_share = HIDDEN_SHARE ** (1 if type(diagonal) is Preconditioner else 2)
        self.resize()

    cdef void resize(self) noexcept:
        self.room, self.capacity = self.keep, (2 + self.is_held_back) * self.keep

    cdef int add_random(self, Py_ssize_t count) except -1:
        count = min(count, self.keep + self.lanes - self.size())
        if count > 0:
            self.diagonal.apply_to(self.basis.random_rows(count), self.basis.team)
            self.append(count)
        if self.wanted > self.k:
            self.starts = count
        return 0

    cdef Py_ssize_t window_end(self) noexcept:
        return self.keep

    cdef Py_ssize_t moving_end(self) noexcept:
        return self.keep if self.is_held_back else 0

    cdef int scale_pencil(self) except -1:
        matrix, mass, self.shift = self.basis.matrix, self.basis.mass, self.values[0]
        weights = self.diagonal.current_weights(matrix.length)
        self.is_uniform = weights is None and mass is None
        scales = None if weights is None else np.sqrt(weights[::self.basis.parts])
        values, _ = survey(
            matrix, mass, self.shift, scales, SURVEY_STEPS, self.basis.random, self.basis.team
        )
        # The spectrum at θ = shift is brought to about [−1, 1], for the range of singles.
        unit = float(np.abs(values).max()) or 1.0
        scales = (np.ones(matrix.rows) if scales is None else scales) / sqrt(unit)
        top, middle = values[len(values) - 1], values[len(values) // 2]
        self.bottom, self.bound = values[0] / unit, (top + TOP_MARGIN * (top - middle)) / unit
        self.scales, self.largest_scale = scales, scales.max()
        sums = scales * (scales if mass is None else abs(rows_of(mass).as_scipy()) @ scales)
        self.least_mass = sums.min() if mass is None or mass.is_diagonal else 0
        self.most_mass, self.recurrence = sums.max(), None
        self.recurrence = SparseRecurrence(
            rows_of(matrix), None if mass is None else rows_of(mass), scales, self.shift, self.pacer
        )
        return 0

    cdef double top_at(self, double value) noexcept:
        cdef double fall = self.shift - value
        return self.bound + fall * (self.most_mass if fall > 0 else self.least_mass)

    cdef double mass_at(self, Py_ssize_t pair) except? -1:
        """The Rayleigh quotient of SBS at S⁻¹x, for a Ritz vector x."""
        if self.is_uniform:
            return self.most_mass
        cdef Stack x = self.ritz_rows(self.basis.vectors, pair, 1, self.panel)
        cdef double total = 0
        cdef Py_ssize_t at
        for at in range(x.rows * x.parts):
            total += (x.entries[at] / self.scales[at >> (x.parts - 1)]) ** 2
        return 1 / total

    cdef int plan_step(self) except -1:
        """Choose the degree, and the interval to damp for the last wanted pair."""
        cdef double first = self.values[0], last = self.values[self.wanted - 1], excess = 0
        cdef Progress progress = Progress(first, 0, 1, 0, 0, 1)
        cdef Py_ssize_t j
        if self.diagonal.follow(&progress) or self.recurrence is None or (
            fabs(self.shift - first) * (self.most_mass - self.least_mass) > fabs(self.bound)
        ):
            self.scale_pencil()  # θ has moved so far that the bound is loose
        self.mass = self.mass_at(self.wanted - 1)
        cdef double top = self.top_at(last)
        cdef double below = self.mass * (last - fmin(first, self.lowest_fixed))
        if self.is_uniform:
            top = fmax(top, self.mass * (self.values[self.values.shape[0] - 1] - last))
        below = fmax(below, self.mass * (last - self.shift) - self.bottom)
        if not top > 0:  # the survey saw nothing above the block
            self.raise_bound()
            top = fabs(top) + below + 1e-6
        self.top, self.gap = top, self.mass * (self.edge() - last)

        for j in range(self.done, self.wanted):
            excess = fmax(excess, excess_of(self.measures[j].residual, self.measures[j].allowed))
        excess += 1.5
        cdef double rate = fmax(growth_rate(self.gap, top), 1e-9)
        cdef double spread = fmax(growth_rate(self.gap + below, top + below) - rate, 1e-9)
        cdef double gain = fmin(fmax(excess, LEAST_GAIN), MOST_GAIN)
        cdef double degree = fmin(gain / rate, self.most_degree)
        self.is_held_back = self.steps > 1 and (
            degree * spread > MOST_SPREAD or degree == MOST_DEGREE or self.steps >= USUAL_STEPS
        )
        self.degree = degree = ceil(fmin(degree, MOST_SPREAD / spread))
        self.most_degree = fmin(fmax(DEGREE_GROWTH * degree // 1, self.most_degree), MOST_DEGREE)
        if degree * rate < LEAST_GAIN and degree * spread < MOST_SPREAD / 2:
            self.gap = top * tanh(LEAST_GAIN / degree / 2) ** 2

        self.degrees += degree
        cdef double to_come = fmin(excess / rate, MOST_TO_COME * self.degrees)
        cdef double steps = fmax(excess / MOST_GAIN + 1, self.steps if self.is_held_back else 0)
        self.remaining = steps * self.count_step(self.end - self.done, to_come / steps)
        return 0

    cdef int step(self) except -1:
        cdef Py_ssize_t count = self.end - self.done, j
        cdef Stack residuals = self.basis.free(count)
        cdef Small memory = zeros(count, sizeof(Lane) // 8, 1), norms = zeros(count, 1, 1)
        cdef Lane* lanes = <Lane*>memory.entries
        cdef double value, offset, bottom, top
        for j in range(count):
            value = self.values[self.done + j]
            offset = self.mass * (self.values[self.wanted - 1] - value)
            top = fmax(fmax(self.top_at(value), self.top + fmin(offset, 0)), self.top / 2)
            norms.entries[j] = self.measures[self.done + j].residual * self.largest_scale + 1e-300
            bottom = fmin(fmax(self.gap + offset, 0), 0.9 * top)
            lanes[j] = Lane(value, norms.entries[j], bottom, top)
        self.recurrence.run(residuals, lanes, <Py_ssize_t>self.degree, self.deadline_within_step())
        self.basis.matrix.products += (<Py_ssize_t>self.degree - 1) * count
        self.work += self.count_step(count, self.degree)
        if self.is_one_cluster():  # Rayleigh–Ritz would mix the worst vectors into the best
            self.shrink(self.end)
            cluster = self.basis.vectors.rows(self.basis.fixed + self.done, count)
            subtract_multiples(norms.entries, residuals, cluster)
            self.rebuild()
        else:
            self.append(count)
        self.resize()
        return 0

    cdef double resolution(self) noexcept:
        """Ritz values that are nearer than this are equal but for rounding."""
        cdef double highest = self.values[self.values.shape[0] - 1]
        cdef double rounding = DBL_EPSILON * fmax(fabs(self.values[0]), fabs(highest))
        return fmax(self.criterion.margin, 24) * fmax(rounding, self.measures[self.done].blur)

    cdef bint is_one_cluster(self) noexcept:
        return self.values[self.end - 1] - self.values[self.done] <= self.resolution()

    cdef double edge(self) noexcept:
        """Where the polynomial starts to damp. The block grows if a cluster crosses its edge."""
        cdef Py_ssize_t size = self.end, count = self.values.shape[0], j
        cdef double last = self.values[self.wanted - 1], edge = self.values[size - 1]
        if self.is_one_cluster():  # any of its vectors will do, so damp only the rest
            for j in range(size, count):
                if self.values[j] > edge + self.resolution():
                    return self.values[j]
            return last + self.gap / self.mass / 2
        cdef double beyond = self.values[min(size + size // 8, count - 1)]
        cdef double usual = (edge - self.values[0]) * (size - self.wanted) / size
        if self.steps > 2 and (edge - last < CLUSTERED * usual or self.degree == MOST_DEGREE):
            self.keep = max(self.keep, min(self.keep + self.lanes, 2 * (self.k + 8)))
        return beyond if edge - last < CLUSTERED**2 * (beyond - last) else edge

    cdef void raise_bound(self) noexcept:
        """An eigenvalue above the bound would have been amplified most of all."""
        self.bound += 0.5 * fabs(self.bound) + 0.1

    cdef bint recover(self, bint is_stuck) except -1:
        self.raise_bound()
        self.recoveries += is_stuck
        return self.recoveries < MOST_RECOVERIES
