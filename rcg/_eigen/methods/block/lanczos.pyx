"""Any target by Lanczos's method: when to look at the Ritz pairs, restart, lock and end.

A *cycle* is one sequence. It ends when its share of the wanted pairs has converged by the
sequence's own estimates. Those that then pass the judge are locked, and the others start the next.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, fabs, fmax, fmin, isfinite, sqrt

from rcg._eigen.methods.block.basis cimport Basis
from rcg._eigen.methods.block.iteration cimport Iteration
from rcg._eigen.methods.block.judge cimport Measure, excess_of
from rcg._eigen.methods.block.locking cimport lock_converged, pairs_so_far
from rcg._eigen.methods.block.sequence cimport Sequence
from rcg._eigen.methods.block.small cimport Small, zeros
from rcg._kernels.panels cimport Stack
from rcg._runtime.clock cimport now
from rcg._solver.line cimport CONVERGED, LINE_SEARCH_FAILED, RUNNING

import numpy as np

from rcg._eigen.costs import MOST_TO_COME, projected_work
from rcg._eigen.errors import InfiniteError

cdef Py_ssize_t PANEL = 8
cdef double ESTIMATE_SHARE = 0.7, ROUNDING_SHARE = 0.25  # of what the judge allows
cdef double FIRST_RATE = 2.5, LEAST_RATE = 0.01  # the logarithm of what a panel gains
cdef double RANDOM_SHARE = 0.1  # of a start that is mixed from known vectors
# A Ritz value leaves its rounding in all the others. Beyond the wide gap, they get a sequence
# without it. Beyond the narrow one, only if they could not converge otherwise.
cdef double NARROW_GAP = 1e2, WIDE_GAP = 1e6
cdef double MOST_GROWTH = 1e6  # of vᴴDv in the null space of B, whose rounding B then sees
# A hidden eigenvector with a share w of the next pair leaves a residual of w times their distance.
cdef double HIDDEN_SHARE = 1e-3
# The basis grows if, so many times, the end seemed to be more than so many restarts away.
cdef Py_ssize_t RESTARTS_PER_ENLARGEMENT = 3, SLOW_RESTARTS = 20


@cython.final
cdef class Lanczos(Iteration):
    """If it `is_careful`, even pairs of A itself are judged by fresh products."""

    cdef Sequence sequence
    cdef Py_ssize_t width, capacity, most_capacity, restarts, idle_cycles, next_alert
    cdef bint is_careful, has_begun
    cdef double first_size, least_blur, mass_norm  # of pending vectors: vᴴD_Bv, ε·vᴴDv and ‖Bv‖
    cdef bint has_grown

    # From `examine`.
    cdef Py_ssize_t[::1] ranked   # the Ritz pairs, the most wanted first
    cdef Py_ssize_t chosen        # of those, among the best k
    cdef Py_ssize_t[::1] due      # the pairs that end this cycle
    cdef bint is_dominant         # those are not the wanted ones, but stand in their way
    cdef double excess, rate
    cdef Py_ssize_t depth, panels  # until the next look at the pairs, and since the last
    cdef double leader_value, leader_residual

    def __init__(self, task, cost, Sequence sequence not None, sizes, bint is_careful):
        Iteration.__init__(self, task, cost)
        self.sequence, self.is_careful, self.least_blur = sequence, is_careful, INFINITY
        self.width, self.capacity, self.most_capacity = sizes

    def run(self, double budget):
        cdef int status = RUNNING, outcome
        cdef bint is_full, is_over
        budget += self.work
        if not self.has_begun:
            self.has_begun = True
            self.start_from_mixture()
            self.extend(1)
            self.examine()
            status = self.report(self.leader_value, self.leader_residual, False)
        while status == RUNNING:
            self.extend(self.depth)
            self.examine()
            is_full = self.sequence.known + 2 * self.sequence.pending > self.capacity
            is_over = self.excess == 0 or self.has_grown
            if is_over or is_full or now() >= self.deadline_within_step():
                status = self.report(
                    self.leader_value, self.leader_residual,
                    self.locked() + self.sequence.known >= self.k and not self.is_dominant,
                )
            if is_over:
                if (outcome := self.end_cycle()) != RUNNING:
                    return outcome
            elif status == RUNNING:
                if is_full:
                    self.restart()
                if self.work >= budget:
                    break
        return status

    cdef Py_ssize_t locked(self) noexcept:
        return len(self.basis.values)

    cdef int start_from_mixture(self) except -1:
        """Fold the unlocked vectors into one panel, since others would break the sequence."""
        cdef Basis basis = self.basis
        cdef Py_ssize_t first = basis.fixed + self.locked(), given = basis.size - first
        if self.doubts[0] > -INFINITY or self.doubts[1] > -INFINITY:
            basis.size, given = first, 0
        basis.reserve(first + max(self.capacity, given + self.width))
        basis.random_rows(self.width)
        cdef Small weights = zeros(given + self.width, self.width, basis.parts)
        if given:
            mixture, rows = weights.array(), basis.vectors.rows(first, given)
            mixture[:given] = np.cos(np.outer(np.arange(1, given + 1), np.arange(self.width) + 0.7))
            gram = basis.tall.overlaps(rows, rows)
            length = sqrt(gram.array().trace().real / basis.dimension)
            mixture[given:] = RANDOM_SHARE * length * np.eye(self.width)
            rows = basis.vectors.rows(first, weights.rows)
            basis.tall.combine(weights, rows, basis.vectors.rows(first, self.width))
        basis.size, basis.starts = first, 0
        return self.begin_cycle(self.width, True)

    cdef int begin_cycle(self, Py_ssize_t free, bint is_random) except -1:
        if is_random:
            self.starts, self.earlier_values = self.width, self.basis.values.copy()
        self.sequence.start(self.basis.fixed + self.locked(), free)
        self.capacity = max(self.capacity, 5 * self.sequence.pending)
        self.sequence.reserve(self.capacity)
        self.first_size = fmax(self.first_size, self.size_under_mass())
        self.depth, self.next_alert, self.has_grown = 1, 0, False
        self.excess, self.rate, self.panels = INFINITY, FIRST_RATE, 0
        return 0

    cdef double size_under_mass(self) except? -1:
        cdef Stack rows = self.basis.vectors.rows(
            self.basis.size - self.sequence.pending, self.sequence.pending
        )
        cdef Py_ssize_t length = rows.rows * rows.parts, j, at
        cdef double total = 0
        if self.basis.mass is None or not self.sequence.is_shifted:
            return 0
        for j in range(rows.count):
            for at in range(length):
                total += self.criterion.mass_sums[at] * rows.entries[j * length + at] ** 2
        return total

    cdef int extend(self, Py_ssize_t panels) except -1:
        cdef Sequence sequence = self.sequence
        for _ in range(panels):
            if not sequence.pending or sequence.known + 2 * sequence.pending > self.capacity:
                break
            self.work += self.count_step(sequence.pending, 0)
            self.panels += 1
            sequence.step()
            self.has_grown = self.size_under_mass() > MOST_GROWTH * self.first_size
            if not self.basis.team.distributed:
                PyErr_CheckSignals()
            if self.has_grown or now() >= self.deadline_within_step():
                break
            if sequence.is_shifted and sequence.known >= self.next_alert and (
                10 * NARROW_GAP * sequence.latest < sequence.largest
            ):
                self.next_alert = 2 * sequence.known
                break
        return 0

    cdef int examine(self) except -1:
        """Find the Ritz pairs, and how far the cycle is from its end."""
        cdef Sequence sequence = self.sequence
        sequence.find_ritz_pairs()
        cdef Py_ssize_t locked = self.locked(), known = sequence.known, place, j, count = 0
        cdef double[::1] values = np.empty(locked + known), errors = np.zeros(locked + known)
        for j in range(locked):
            values[j], errors[j] = self.basis.values[j], self.basis.errors[j]
        for j in range(known):
            values[locked + j] = sequence.eigenvalue(sequence.ritz_values[j])
        cdef Py_ssize_t[::1] order = self.order.sort(values, errors)
        cdef Py_ssize_t best = min(self.k, locked + known)
        cdef double[2] edges = [-INFINITY, -INFINITY]
        self.ranked, self.chosen, self.criterion.largest = np.empty(known, np.intp), 0, 0
        for place in range(locked + known):
            if order[place] >= locked:
                self.ranked[count], count = order[place] - locked, count + 1
                self.chosen += place < best
            if place < best and isfinite(values[order[place]]):
                j, self.last = place % self.order.rankings, values[order[place]]
                edges[j] = self.order.best_rank(j, self.last, errors[order[place]])
                self.criterion.largest = fmax(self.criterion.largest, fabs(self.last))
        if known:
            self.extremes = values[locked], values[locked + known - 1]
            self.criterion.spread = fmax(
                fabs(values[locked] - self.last), fabs(values[locked + known - 1] - self.last)
            )
            self.fall, self.lowest = 2 * (self.lowest - values[order[0]]), values[order[0]]
        self.measure_pending()

        cdef double excess = 0, before = self.excess
        self.due = self.ranked[:self.chosen]
        self.is_dominant = self.find_dominant_pairs()
        self.leader_value, self.leader_residual = self.last, 0
        self.converged = best - self.chosen
        for place in range(self.due.shape[0] - 1, -1, -1):
            j = self.due[place]
            excess = fmax(excess, self.excess_of_pair(j))
            self.converged += not self.is_dominant and self.excess_of_pair(j) == 0
            if self.excess_of_pair(j) > 0 or excess == 0:
                self.leader_value, self.leader_residual = values[locked + j], self.estimate(j)
        if self.chosen and order[0] >= locked:
            self.fall = fmin(self.fall, 3 * self.estimate(order[0] - locked) / self.mass_norm)
        if sequence.pending and not self.is_dominant:
            if best < self.k or known < 3 * sequence.pending and self.starts == sequence.pending:
                excess = 50
            elif excess == 0 and self.may_hide_a_pair(edges):
                excess, before = 3, INFINITY
        self.excess = excess
        return self.schedule(before)

    cdef int measure_pending(self) except -1:
        """They stand for the Ritz vectors, which are not formed before the cycle ends."""
        cdef Stack rows = self.basis.vectors.rows(
            self.basis.size - self.sequence.pending, min(self.sequence.pending, PANEL)
        )
        cdef Measure[8] measures
        cdef double[8] values
        cdef Py_ssize_t j
        for j in range(PANEL):
            values[j] = self.last if isfinite(self.last) else 0
        self.criterion.add_up(
            rows, self.sequence.mass_pending, rows, values, measures, not self.sequence.is_shifted
        )
        self.mass_norm = 0 if rows.count else 1
        if self.panels <= 1:
            self.least_blur = INFINITY
        for j in range(rows.count):
            self.mass_norm = fmax(self.mass_norm, measures[j].mass_norm)
            self.least_blur = fmin(self.least_blur, measures[j].blur)
        return 0

    cdef double estimate(self, Py_ssize_t pair) noexcept:
        """‖Ax − λBx‖, for the vector that `finish` would give."""
        cdef double residual = self.sequence.residuals[pair] * self.mass_norm
        if self.sequence.is_shifted and residual:
            return residual / self.sequence.ritz_values[pair] ** 2
        return residual

    cdef double allowed(self, Py_ssize_t pair) noexcept:
        return ESTIMATE_SHARE * self.criterion.allowance(
            self.sequence.eigenvalue(self.sequence.ritz_values[pair]), self.mass_norm,
            ROUNDING_SHARE * self.least_blur * self.mass_norm,
        )

    cdef double excess_of_pair(self, Py_ssize_t pair) noexcept:
        if self.sequence.residuals[pair] <= DBL_EPSILON * self.sequence.largest / 4:
            return 0  # the sequence can tell no more
        return excess_of(self.estimate(pair), self.allowed(pair))

    cdef bint find_dominant_pairs(self) except -1:
        """Make them the ones that are due, if a wanted pair lies beyond a gap in |θ|."""
        cdef Sequence sequence = self.sequence
        cdef Py_ssize_t low = 0, high = sequence.known - 1, pair, j
        cdef double[::1] values = sequence.ritz_values
        cdef double size, before = 0, noise
        if not sequence.is_shifted or self.locked() > 4 * self.k + 100:
            return False
        while low <= high:
            pair = low if fabs(values[low]) > fabs(values[high]) else high
            size = fabs(values[pair])
            noise = 30 * DBL_EPSILON * sequence.largest / (size * size) * self.mass_norm
            if before > (NARROW_GAP if noise > self.allowed(pair) else WIDE_GAP) * size:
                break
            before, low, high = size, low + (pair == low), high - (pair != low)
        else:
            return False
        for j in range(self.chosen):
            if low <= self.ranked[j] <= high:
                break
        else:
            if self.chosen:
                return False
        self.due = np.r_[:low, high + 1:sequence.known].astype(np.intp)
        return True

    cdef Py_ssize_t next_pair(self, int outwards) except? -1:
        """The outermost Ritz pair at that end that is not wanted. It may be out of range."""
        cdef Py_ssize_t pair = 0 if outwards < 0 else self.sequence.known - 1
        chosen = set(self.ranked[:self.chosen])
        while pair in chosen:
            pair -= outwards
        return pair

    cdef bint may_hide_a_pair(self, const double* edges) except -1:
        """Could the next Ritz pair at either end be on its way to a wanted eigenvalue?"""
        cdef Sequence sequence = self.sequence
        cdef Py_ssize_t pair
        cdef int ranking, outwards
        cdef bint is_second_look = fmax(self.doubts[0], self.doubts[1]) > -INFINITY
        cdef double reach
        # Beside the last wanted pair, a better one would have converged first.
        last = set(self.ranked[max(self.chosen - self.order.rankings, 0):self.chosen])
        for outwards in (-1, 1):
            pair = self.next_pair(outwards)
            if not 0 <= pair < sequence.known:
                return True
            if (pair + outwards in last and not is_second_look) or self.excess_of_pair(pair) == 0:
                continue
            reach = sequence.ritz_values[pair] + outwards * sequence.residuals[pair] / HIDDEN_SHARE
            for ranking in range(self.order.rankings):
                if self.order.rank(ranking, sequence.eigenvalue(reach)) < (
                    self.doubts[ranking] if is_second_look else edges[ranking]
                ):
                    return True
        return False

    cdef int schedule(self, double excess_before) except -1:
        """Choose the panels until the next look, which costs a dense eigenproblem."""
        cdef Py_ssize_t known = self.sequence.known, width = max(self.sequence.pending, 1)
        cdef double step = self.count_step(width, 0), needed = self.k - self.locked()
        cdef double look = projected_work(known, self.basis.parts) + self.cost.basis * 8 * width
        if self.excess < excess_before < 50 and self.excess > 1:
            self.rate = fmax((excess_before - self.excess) / max(self.depth, 1), LEAST_RATE)
        elif excess_before <= self.excess < 50:
            self.rate = fmax(self.rate / 2, LEAST_RATE)
        cdef double panels = (fmin(self.excess, 30) + 0.3) / self.rate
        self.remaining = fmin(panels * step, MOST_TO_COME * self.work)
        self.work += look
        # Convergence quickens, so a prediction holds only for a while.
        panels = fmin(panels * (0.6 if look < step else 1), 0.3 * known / width + 1)
        if known < 1.7 * needed + 4 * width and self.sequence.pending == self.width:
            panels = fmax(panels, (1.7 * needed - known) / width + 4)
        self.depth = 1 if self.is_dominant else <Py_ssize_t>ceil(fmax(panels, look / step / 2))
        return 0

    cdef int restart(self) except -1:
        cdef Sequence sequence = self.sequence
        cdef Py_ssize_t known = sequence.known, j
        self.restarts += self.excess > self.rate * SLOW_RESTARTS * self.capacity / self.width
        if self.restarts >= RESTARTS_PER_ENLARGEMENT and self.capacity < self.most_capacity:
            self.restarts = 0
            self.capacity = min(self.capacity * 3 // 2, self.most_capacity)  # to hold a cluster
            return sequence.reserve(self.capacity)
        cdef Py_ssize_t spare = known - self.chosen - sequence.pending
        cdef double span = sequence.ritz_values[known - 1] - sequence.ritz_values[0]
        kept = {*self.ranked[:self.chosen + max(spare * 2 // 5, 1)], *self.due}
        if sequence.is_shifted or self.order.sides[0] == 0:  # `may_hide_a_pair` waits for these
            kept |= {j for j in (self.next_pair(-1), self.next_pair(1)) if 0 <= j < known}
        # An unwanted pair that has converged would only come back.
        idle = [j for j in range(known) if sequence.residuals[j] < 1e-6 * span and j not in kept]
        kept.update(idle[:max(spare // 4, 0)])
        sequence.restart(np.array(sorted(kept), np.intp))
        if sequence.known + 2 * sequence.pending > self.capacity:
            self.capacity = sequence.known + 4 * sequence.pending
        return sequence.reserve(self.capacity)

    cdef int end_cycle(self) except? -1:
        cdef Basis basis = self.basis
        cdef Sequence sequence = self.sequence
        cdef Py_ssize_t before = self.locked(), j
        cdef bint is_partial = self.is_dominant or before + sequence.known < self.k
        cdef bint was_exhausted = not sequence.known
        cdef Py_ssize_t[::1] due = self.due
        values = [sequence.eigenvalue(sequence.ritz_values[j]) for j in due]
        errors = [self.allowed(j) / self.mass_norm for j in due]
        sequence.finish(due)
        if sequence.inverse is None and not (before or self.is_careful):  # the estimates are exact
            basis.values, basis.errors = values, errors
        elif not lock_converged(
            sequence, self.criterion, values, sequence.is_shifted and self.excess == 0
        ):
            # The errors of locked pairs, or of a dominant one, lie within the span.
            lock_converged(sequence, self.criterion, basis.rayleigh_ritz(), False)

        cdef Py_ssize_t failed = basis.size - basis.fixed - self.locked()
        if not (failed or is_partial or self.locked() < self.k or self.excess > 0):
            return CONVERGED
        if was_exhausted:
            raise InfiniteError
        if self.locked() <= before and self.excess == 0:
            # Below the spectrum, the factor can still serve a method that needs no exact solves.
            self.idle_cycles += 1
            if not self.criterion.widen() or sequence.is_definite and self.idle_cycles > 1:
                return LINE_SEARCH_FAILED
        if failed and not is_partial:
            self.begin_cycle(0, False)
        else:
            self.begin_cycle(basis.random_rows(self.width).count, True)
        return RUNNING

    def suspend(self):
        if self.has_begun and self.sequence.known:
            if self.sequence.coefficients is None:
                self.examine()
            self.sequence.finish(self.ranked[:min(self.chosen + self.width, self.sequence.known)])

    def view(self):
        values, x, residuals = pairs_so_far(self.sequence, self.ranked[:self.chosen])
        best = self.order.indices(values)[:self.k]
        return values[best], x[best], residuals[best]
