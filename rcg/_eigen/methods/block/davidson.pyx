"""A few preconditioned residuals at a time into a large basis: the fewest products (GD+k)."""

cimport cython
from libc.math cimport fmin

from rcg._eigen.inverses.preconditioner cimport Preconditioner, Progress
from rcg._eigen.methods.block.judge cimport excess_of
from rcg._eigen.methods.block.projection cimport Projection
from rcg._eigen.methods.block.tall cimport subtract_multiples
from rcg._kernels.panels cimport Stack, copy_stack

from rcg._eigen.costs import MOST_TO_COME

cdef Py_ssize_t GUARD_STEPS = 20
cdef double HIDDEN_SHARE = 1e-3


@cython.final
cdef class Davidson(Projection):
    cdef Preconditioner preconditioner
    cdef Py_ssize_t width, leader
    cdef double excess

    def __init__(self, task, cost, Preconditioner preconditioner not None, Py_ssize_t width):
        Projection.__init__(self, task, cost)
        self.preconditioner, self.width, self.leader = preconditioner, width, -1
        cdef Py_ssize_t k = self.k
        copies = 1 + (self.images is not None) + (self.basis.mass_images is not None)
        self.capacity = min(int(6.2 * (k + 8) / (copies + 0.1)) - k // 2, 3 * (k + 8))
        self.keep, self.room = k + 1 + (self.capacity - k) // 3, 2 * width
        self.starts, self.patience, self.least_steps = 1, 40, GUARD_STEPS
        self.hidden_share = HIDDEN_SHARE ** (1 if type(preconditioner) is Preconditioner else 2)

    cdef int add_random(self, Py_ssize_t count) except -1:
        if count <= 0:
            return 0
        cdef Stack rows = self.basis.random_rows(count)
        if count > 1:  # a second look must not inherit the preconditioner's blind spots
            self.preconditioner.apply_to(rows, self.basis.team)
        return self.append(count)

    cdef Py_ssize_t window_end(self) noexcept:
        return min(self.done + self.width, self.wanted)

    cdef Py_ssize_t moving_end(self) noexcept:
        return self.window_end()

    cdef int plan_step(self) except -1:
        self.remaining = self.work * fmin(
            MOST_TO_COME, (self.wanted - self.done) / (self.done + 0.5 * self.wanted)
        )
        return 0

    cdef int step(self) except -1:
        cdef Py_ssize_t first = self.basis.size, count = self.end - self.done
        cdef double excess = excess_of(
            self.measures[self.done].residual, self.measures[self.done].allowed
        )
        cdef double gain = self.excess - excess if self.leader == self.done else 0
        cdef Progress progress = Progress(self.values[0], gain, 1, 0, 0, 1)
        self.leader, self.excess = self.done, excess
        self.preconditioner.follow(&progress)
        self.preconditioner.apply_to(self.basis.free(count), self.basis.team)
        self.append(count)
        # Without a preconditioner, a second step for the same θ loses nothing and saves a search.
        if self.preconditioner.is_identity() and self.newest == count:
            if self.images is None:
                self.basis.by_matrix.apply(
                    self.basis.vectors.rows(first, count), self.basis.free(count)
                )
            else:
                copy_stack(self.images.rows(first, count), self.basis.free(count))
            subtract_multiples(
                &self.values[self.done], self.basis.mass_rows(first, count, self.mass_panel),
                self.basis.free(count),
            )
            self.append(count)
        self.work += self.count_step(self.basis.size - first, 0)
        return 0

    cdef bint recover(self, bint is_stuck) except -1:
        return not is_stuck or self.preconditioner.step_back()
