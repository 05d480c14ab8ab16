"""The multifrontal method: sum each front, eliminate its pivots, and pass the rest up the tree.

Threads take whole subtrees first, and then share the panels of each front above them.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from rcg._runtime.parallel cimport flush_to_zero, set_rounding_mode, share
from rcg._sparse.assembly cimport Assembly, assemble, update_bytes
from rcg._sparse.elimination cimport Setting, eliminate_definite
from rcg._sparse.front cimport COMPLEX, SINGLE, allocate, entry, panel_entries, release
from rcg._sparse.pivoting cimport eliminate_with_pivoting
from rcg._sparse.summands cimport Summands

import numpy as np

cdef int LEAST_SHARED_ROWS = 192  # of a front that repays waking the threads


def stored_entries(const int32_t[::1] heights, const int32_t[::1] widths):
    """Of the first columns of fronts."""
    cdef int64_t[::1] entries = np.empty(heights.shape[0], np.int64)
    for i in range(heights.shape[0]):
        entries[i] = panel_entries(heights[i], widths[i])
    return entries.base


@cython.final
@cython.no_gc_clear
cdef class Fronts:
    """All the fronts of one factor, whose memory it owns."""

    def __init__(self, analysis, Summands terms not None, bint is_definite, bint is_single):
        self.kind = <Kind>((COMPLEX if terms.parts == 2 else 0) | (SINGLE if is_single else 0))
        cdef int itemsize = terms.parts * (4 if is_single else 8)
        tree, (self.boundary_starts, self.boundaries) = analysis.tree, analysis.boundaries
        self.order, self.places = analysis.order, analysis.places
        self.child_starts, self.children = analysis.children
        self.first_places = np.concatenate([[0], np.cumsum(tree.widths)], dtype=np.int32)
        self.value_starts = itemsize * np.concatenate([[0], np.cumsum(analysis.stored)])
        self.rows = np.empty(terms.size + self.boundaries.shape[0], np.int32)
        cdef char[::1] items = np.zeros(len(tree.widths) * sizeof(Front), np.int8)
        cdef char[::1] pivots = np.zeros(1 if is_definite else terms.size * sizeof(Pivot), np.int8)
        self.items, self.count = <Front*>&items[0], len(tree.widths)
        # The arrays themselves: in a cycle, the collector may release a view before `discard` runs.
        self.memory = items.base, pivots.base
        self.pivots = NULL if is_definite else <Pivot*>&pivots[0]
        for index in range(self.count):
            self.items[index].itemsize = itemsize
        self.value_bytes = self.value_starts[self.count]
        self.values = <char*>allocate(self.value_bytes)
        if self.values == NULL:
            raise MemoryError

    def __dealloc__(self):
        self.discard()

    cdef void discard(self) noexcept:
        cdef Py_ssize_t index
        cdef Front* front
        for index in range(self.count):
            front = &self.items[index]
            release(front.update, update_bytes(front))
            if front.is_enlarged:
                release(front.columns, enlarged_bytes(front))
        release(self.values, self.value_bytes)
        self.count, self.values = 0, NULL

    def factorise(
        self, Summands terms not None, scales, double lift, schedule, int threads,
        double spare_bytes, Watch watch not None,
    ):
        """Return False if some column has no pivot. Delays may take `spare_bytes`."""
        cdef const double[::1] scale_view = scales
        cdef const int32_t[::1] order = self.order, places = self.places, top
        self.tasks, top = schedule
        self.source = Source(
            terms.items, terms.count, terms.size, terms.parts, &scale_view[0], lift, &order[0],
            &places[0],
        )
        self.scales, self.spare_bytes, self.watch = scales, spare_bytes, watch
        self.local = np.zeros((threads, terms.size), np.int32)
        self.tallies = np.zeros((threads, 8))  # a cache line each
        self.tallies[:, 1] = INFINITY
        cdef Py_ssize_t at
        cdef unsigned mode
        with nogil:
            mode = flush_to_zero()  # entries decay into the range where arithmetic is slow
            share(process_task, <void*>self, self.tasks.shape[0], threads)
            for at in range(top.shape[0]):
                if not self.has_ended():
                    self.process(top[at], 0, threads)
            set_rounding_mode(mode)
        self.least_pivot = np.min(self.tallies[:, 1])
        self.local = self.watch = self.boundaries = self.boundary_starts = self.value_starts = None
        if self.failure != NONE or watch.is_stopped:
            self.discard()  # now, as a traceback may keep this object
        watch.check()
        if self.failure == NO_MEMORY:
            raise MemoryError
        if self.failure == FOREIGN_ENTRY:
            raise ValueError("The matrix has an entry outside the pattern that was analysed.")
        return self.failure == NONE

    cdef bint has_ended(self) noexcept nogil:
        return self.watch.says_stop() or self.failure != NONE

    cdef void process(self, int32_t index, int worker, int threads) noexcept nogil:
        cdef Front* front = &self.items[index]
        cdef Front* child
        cdef int32_t first = self.child_starts[index], end = self.child_starts[index + 1]
        cdef int32_t delayed = 0, at
        for at in range(first, end):
            child = &self.items[self.children[at]]
            delayed += child.candidates - child.eliminated
        if not self.lay_out(index, delayed, worker):
            self.failure = NO_MEMORY
            return
        cdef Setting setting = Setting(
            self.kind, threads if front.size >= LEAST_SHARED_ROWS else 1, <void*>self.watch
        )
        cdef Assembly assembly = Assembly(
            &self.source, front, self.items, <const int32_t*>self.children._data + first,
            end - first, delayed, &self.local[worker, 0], False,
        )
        assemble(&assembly, setting.threads)
        for at in range(first, end):
            child = &self.items[self.children[at]]
            release(child.update, update_bytes(child))
            child.update = NULL

        if assembly.is_foreign:
            self.failure = FOREIGN_ENTRY
        elif self.pivots == NULL:
            if not (eliminate_definite(front, &setting) and self.invert_diagonal(front, worker)):
                self.failure = NO_PIVOT
        elif not eliminate_with_pivoting(front, self.pivots, &setting):
            self.failure = NO_MEMORY
        elif front.eliminated < front.candidates == front.size:  # only NaN can do that
            self.failure = NO_PIVOT

    cdef bint lay_out(self, int32_t index, int32_t delayed, int worker) noexcept nogil:
        """Give the front its size, memory and rows."""
        cdef Front* front = &self.items[index]
        cdef Front* child
        cdef int32_t first = self.first_places[index], width = self.first_places[index + 1] - first
        cdef int64_t start = self.boundary_starts[index]
        cdef int32_t height = <int32_t>(self.boundary_starts[index + 1] - start), at, i, count = 0
        cdef double taken = 0
        front.candidates, front.size = delayed + width, delayed + width + height
        if delayed:
            self.tallies[worker, 0] += enlarged_bytes(front)
            for i in range(self.tallies.shape[0]):
                taken += self.tallies[i, 0]
            if taken > self.spare_bytes:
                return False
            front.columns, front.is_enlarged = <char*>allocate(enlarged_bytes(front)), True
            front.rows = <int32_t*>(front.columns + enlarged_bytes(front)) - front.size
        else:
            front.columns = self.values + self.value_starts[index]
            front.rows = &self.rows[first + start]
        front.update = <char*>allocate(update_bytes(front))
        if front.columns == NULL or front.update == NULL:
            return False
        for at in range(self.child_starts[index], self.child_starts[index + 1]):
            child = &self.items[self.children[at]]
            for i in range(child.eliminated, child.candidates):
                front.rows[count], count = child.rows[i], count + 1
        for i in range(width):
            front.rows[delayed + i] = first + i
        if height:
            memcpy(front.rows + front.candidates, &self.boundaries[start], height * sizeof(int32_t))
        return True

    cdef bint invert_diagonal(self, Front* front, int worker) noexcept nogil:
        """For the solves. False if it holds NaN, which LAPACK may let pass."""
        cdef char* diagonal
        cdef double root
        cdef int32_t j
        for j in range(front.eliminated):
            diagonal = entry(front, j, j)
            if self.kind & SINGLE:
                root = (<float*>diagonal)[0]
                (<float*>diagonal)[0] = <float>(1 / root)
            else:
                root = (<double*>diagonal)[0]
                (<double*>diagonal)[0] = 1 / root
            if not 0 < root < INFINITY:
                return False
            self.tallies[worker, 1] = min(self.tallies[worker, 1], root * root)
        return True


cdef inline size_t enlarged_bytes(const Front* front) noexcept nogil:
    cdef size_t values = panel_entries(front.size, front.candidates) * front.itemsize
    return values + front.size * sizeof(int32_t)


cdef void process_task(void* fronts, Py_ssize_t task, int worker) noexcept nogil:
    cdef int32_t index
    for index in range((<Fronts>fronts).tasks[task, 0], (<Fronts>fronts).tasks[task, 1]):
        if (<Fronts>fronts).has_ended():
            return
        (<Fronts>fronts).process(index, worker, 1)
