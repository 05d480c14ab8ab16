"""Rayleigh–Ritz, soft locking, restarts and stalls, for the preconditioned steps. See the .pxd."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin

from rcg._eigen.methods.block.small cimport zeros
from rcg._eigen.methods.block.tall cimport subtract_multiples
from rcg._kernels.panels cimport array_of, copy_stack, rows_from
from rcg._solver.line cimport CONVERGED, LINE_SEARCH_FAILED, RUNNING

import numpy as np

from rcg._operators.entries import has_rows

cdef Py_ssize_t PANEL = 8
cdef double CLEAR_FALL = 0.7   # of a residual
cdef double FALLS_TO_COME = 2  # of the lowest Ritz value, in units of its last
cdef double NEAR_ROUNDING = 30  # times the allowed roundings


cdef class Projection(Iteration):
    def __init__(self, task, cost):
        Iteration.__init__(self, task, cost)
        cdef Py_ssize_t rows = self.basis.matrix.rows
        self.panel, self.mass_panel = Store(rows, self.basis.parts), Store(rows, self.basis.parts)
        self.images = None if has_rows(self.basis.matrix) else Store(rows, self.basis.parts)
        self.projected, self.wanted = zeros(0, 0, self.basis.parts), self.k
        self.measure_memory, self.ceiling = np.empty(0), INFINITY
        self.forget_progress()

    def trust_start(self):
        self.least_steps = 0

    def run(self, double budget):
        cdef bint has_stepped = False, is_done
        cdef int status
        cdef Measure* leader
        budget += self.work
        if not self.has_begun and not self.begin():
            return LINE_SEARCH_FAILED
        while True:
            if self.is_planned:
                self.step()
                self.steps += 1
                has_stepped, self.is_planned = True, False
            self.find_ritz_pairs()
            is_done = self.examine()
            self.converged = self.k if is_done else min(self.done, self.k)
            if is_done:
                self.remaining = 0
            leader = &self.measures[min(self.done, self.wanted - 1)]
            status = self.report(leader.value, leader.residual, has_stepped)
            has_stepped = False
            if is_done:
                self.lock()
                return CONVERGED
            if status != RUNNING:
                return status
            if not self.is_stalled():
                self.plan_step()
                self.is_planned = True
                if self.work >= budget:
                    return RUNNING
            elif self.recover(not self.is_near_rounding() or not self.criterion.widen()):
                self.shrink(self.keep)
                self.rebuild()
                self.forget_progress()
            else:
                return LINE_SEARCH_FAILED

    cdef bint begin(self) except -1:
        """False if B leaves too few dimensions."""
        self.has_begun, self.earlier_values = True, self.basis.values[:self.k]
        self.basis.unlock()
        self.basis.keep(self.keep)
        cdef Py_ssize_t given = self.size()
        self.reserve(self.capacity + self.room)
        if self.images is not None:
            self.basis.by_matrix.apply(
                self.basis.vectors.rows(self.basis.fixed, given),
                self.images.rows(self.basis.fixed, given),
            )
        if self.doubts[0] > -INFINITY:  # one more pair, from random vectors, rules a hidden one out
            self.find_ritz_pairs()
            self.ceiling = self.values[self.k] if given > self.k else INFINITY
            self.shrink(self.k)
            self.wanted, self.done = self.k + 1, self.k
            self.add_random(self.starts)
        else:
            self.add_random(max(self.starts, self.k) - given)
            self.starts = min(self.starts, self.size() - given) + min(self.basis.starts, given)
            self.starts = max(self.starts, 1)
        self.basis.starts = self.starts
        return self.size() >= self.wanted

    cdef int lock(self) except -1:
        self.shrink(self.keep)
        self.basis.values = [self.measures[j].value for j in range(self.k)]
        self.basis.errors = [self.measures[j].error for j in range(self.k)]
        return 0

    cdef bint is_near_rounding(self) noexcept:
        cdef Measure* pair = &self.measures[self.done]
        return pair.residual < NEAR_ROUNDING * fmax(self.criterion.margin, 100) * pair.rounding

    def suspend(self):
        if self.has_begun:
            self.shrink(self.keep)

    def view(self):
        cdef Stack x = self.ritz_rows(self.basis.vectors, 0, self.k, self.panel)
        vectors = array_of(x).copy()
        cdef Store residuals = Store(x.rows, x.parts)
        subtract_multiples(
            &self.values[0], self.images_of(0, x, residuals.blank(self.k)), residuals.all
        )
        if not self.basis.team.distributed:
            self.basis.project_residuals(residuals.all)
        return np.array(self.values[:self.k]), vectors, residuals.array

    cdef Py_ssize_t size(self) noexcept:
        return self.basis.size - self.basis.fixed

    cdef int reserve(self, Py_ssize_t count) except -1:
        self.basis.reserve(self.basis.fixed + count)
        if self.images is not None:
            self.images.reserve(self.basis.fixed + count, self.basis.size)
        if count > self.projected.rows:
            self.projected = self.projected.part(0, count, 0, count)
            memory = np.zeros(count * sizeof(Measure) // 8)
            memory[:len(self.measure_memory)] = self.measure_memory
            self.measure_memory, self.measures = memory, <Measure*><size_t>memory.ctypes.data
        return 0

    cdef int append(self, Py_ssize_t count) except -1:
        cdef Py_ssize_t first = self.basis.size
        self.newest = self.basis.append(count)
        if self.images is not None:
            self.basis.by_matrix.apply(
                self.basis.vectors.rows(first, self.newest), self.images.rows(first, self.newest)
            )
        return 0

    cdef int rebuild(self) except -1:
        """Compute the images and VᴴAV afresh, as restarts leave their rounding in them."""
        cdef Py_ssize_t count = self.size()
        self.basis.size, self.known = self.basis.fixed, 0
        return self.append(count)

    cdef int find_ritz_pairs(self) except -1:
        cdef Py_ssize_t size = self.size(), fixed = self.basis.fixed, first, width
        cdef Stack images
        for first in range(self.known, size, PANEL):
            width = min(PANEL, size - first)
            if self.images is None:
                images = self.panel.blank(width)
                self.basis.by_matrix.apply(self.basis.vectors.rows(fixed + first, width), images)
            else:
                images = self.images.rows(fixed + first, width)
            self.projected.paste(
                self.basis.tall.overlaps(self.basis.vectors.rows(fixed, first + width), images),
                0, first,
            )
        self.known, self.coefficients = size, self.projected.part(0, size, 0, size)
        self.values = self.basis.diagonalise(self.coefficients)
        self.last = self.values[min(self.k, size) - 1]
        self.fall, self.lowest = FALLS_TO_COME * (self.lowest - self.values[0]), self.values[0]
        self.criterion.spread = self.values[size - 1] - self.last
        self.criterion.largest = fmax(fabs(self.lowest), fabs(self.last))
        return 0

    cdef int restart(self, Py_ssize_t count, Py_ssize_t moving_end) except -1:
        """The last step gives the method its conjugacy (Stathopoulos and Saad, 1998)."""
        cdef Py_ssize_t size = self.size(), before = size - self.newest, i, j
        cdef Py_ssize_t first = min(self.done, self.wanted - 1), moving = moving_end - first
        if moving <= 0 or moving_end > before or moving >= size - count:
            moving = 0
        cdef Small kept = self.coefficients.part(0, size, 0, count + moving), steps, weighted
        cdef Small earlier = self.projected.part(0, before if moving else 0, 0, before)
        self.projected.paste(zeros(size, size, kept.parts), 0, 0)
        for i in range(count):
            self.projected.put(i, i, self.values[i])
        if moving:
            self.basis.diagonalise(earlier)
            steps = self.coefficients.part(0, before, count, size - count).times(
                earlier.part(0, before, first, moving), True
            )
            steps.orthonormalise()
            kept.paste(self.coefficients.part(0, size, count, size - count).times(steps), 0, count)
            weighted = steps.part(0, steps.rows, 0, moving)
            for i in range(steps.rows):
                for j in range(moving):
                    weighted.put(i, j, self.values[count + i] * steps.get(i, j))
            self.projected.paste(steps.times(weighted, True), count, count)
        self.basis.rotate(self.basis.fixed, kept)
        if self.images is not None:
            self.basis.tall.combine(
                kept, self.images.rows(self.basis.fixed, size),
                self.images.rows(self.basis.fixed, kept.columns),
            )
        self.known, self.coefficients = kept.columns, None
        return 0

    cdef int shrink(self, Py_ssize_t count) except -1:
        """Leave only the first Ritz vectors in the basis."""
        self.basis.size, count = self.basis.fixed + self.known, min(count, self.known)
        if self.coefficients is not None:
            self.restart(count, 0)
        self.basis.size, self.known = self.basis.fixed + count, count
        return 0

    cdef Stack ritz_rows(self, Store rows, Py_ssize_t first, Py_ssize_t count, Store out) except *:
        """The Ritz vectors if `rows` is the basis, or their images if it is the basis's."""
        if self.coefficients is None:
            return rows.rows(self.basis.fixed + first, count)
        cdef Stack result = out.blank(count)
        self.basis.tall.combine(
            self.coefficients.part(0, self.known, first, count),
            rows.rows(self.basis.fixed, self.known), result,
        )
        return result

    cdef Stack images_of(self, Py_ssize_t first, Stack x, Stack out) except *:
        """Put A times these Ritz vectors in `out`, and return B times them."""
        if self.images is None:
            self.basis.by_matrix.apply(x, out)
        else:
            copy_stack(self.ritz_rows(self.images, first, x.count, self.mass_panel), out)
        if self.basis.mass_images is None:
            return self.basis.times_mass(x, self.mass_panel)
        return self.ritz_rows(self.basis.mass_images, first, x.count, self.mass_panel)

    cdef int measure(self, Py_ssize_t first, Stack out) except -1:
        cdef Py_ssize_t at, pair
        cdef Stack x, residuals
        for at in range(0, out.count, PANEL):
            residuals, pair = rows_from(out, at, min(PANEL, out.count - at)), first + at
            x = self.ritz_rows(self.basis.vectors, pair, residuals.count, self.panel)
            self.criterion.measure(
                x, self.images_of(pair, x, residuals), residuals, &self.values[pair],
                self.measures + pair,
            )
        return 0

    cdef bint has_converged(self, Py_ssize_t pair) noexcept:
        cdef Measure* it = &self.measures[pair]
        if pair == self.wanted - 1 and self.steps < self.least_steps:
            return False  # a start may meet the test by luck, or a preconditioner land on any pair
        # A hidden eigenvector with a share w of the extra pair leaves a residual of w times their
        # distance. It began with as large a share as any other, and every step has favoured it.
        if pair == self.k and it.value - it.residual / it.mass_norm <= self.ceiling:
            it.allowed = fmax(
                it.allowed, self.hidden_share * (it.value - self.doubts[0]) * it.mass_norm
            )
        return it.residual <= it.allowed

    cdef bint examine(self) except -1:
        """True if all pairs have converged. Otherwise the window starts at the first other."""
        if self.size() + self.room > self.capacity and self.size() > self.keep:
            self.done = min(self.done, self.wanted - 1)
            self.restart(self.keep, self.moving_end())
        self.reserve(max(self.capacity, self.size() + self.room))
        cdef bint has_seen_all = self.done == 0
        cdef Py_ssize_t first
        cdef Stack rows
        self.done = min(self.done, self.wanted - 1)
        while True:
            first, self.end = self.done, min(self.window_end(), self.size())
            rows = self.basis.free(self.end - first)
            self.measure(first, rows)
            while self.done < min(self.end, self.wanted) and self.has_converged(self.done):
                self.done += 1
            if self.done < min(self.end, self.wanted):
                break
            if self.done == self.wanted:
                if has_seen_all:
                    return True
                self.done, has_seen_all = 0, True  # converged pairs can be displaced, or disturbed
        if self.done > first:
            copy_stack(rows_from(rows, self.done - first, self.end - self.done), rows)
        self.fall = fmin(self.fall, 3 * self.measures[0].residual / self.measures[0].mass_norm)
        return False

    cdef void forget_progress(self) noexcept:
        self.idle_steps = self.most_done = 0
        self.best_sum = self.best_residual = INFINITY

    cdef bint is_stalled(self) noexcept:
        """Progress is a new pair, a clear fall in a residual, or any true fall in the values."""
        cdef Measure* pair = &self.measures[self.done]
        cdef bint has_new_pair = self.done > self.most_done
        cdef double total = 0, largest = fmax(fabs(self.values[0]), fabs(self.last))
        cdef Py_ssize_t j, count = min(self.end, self.wanted)
        if self.steps < self.least_steps:
            return False
        self.most_done = max(self.done, self.most_done)
        for j in range(count):
            total += self.values[j]
        self.idle_steps += 1  # each may leave a rounding of its own
        cdef double noise = self.idle_steps * count * fmax(DBL_EPSILON * largest, pair.blur)
        if has_new_pair or total < self.best_sum - noise:
            self.idle_steps, self.best_sum, self.best_residual = 0, total, pair.residual
        elif pair.residual < CLEAR_FALL * self.best_residual:
            self.idle_steps, self.best_residual = 0, pair.residual
        if pair.residual < NEAR_ROUNDING * fmax(self.criterion.margin, 10) * pair.rounding:
            return self.idle_steps > self.patience // 3
        return self.idle_steps > self.patience + self.steps // 8

    cdef int add_random(self, Py_ssize_t count) except -1:
        raise NotImplementedError

    cdef Py_ssize_t window_end(self) noexcept:
        return self.wanted

    cdef Py_ssize_t moving_end(self) noexcept:
        return 0

    cdef int plan_step(self) except -1:
        raise NotImplementedError

    cdef int step(self) except -1:
        raise NotImplementedError

    cdef bint recover(self, bint is_stuck) except -1:
        return not is_stuck
