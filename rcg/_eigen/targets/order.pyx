"""Rank eigenvalues. See order.pxd."""

cimport cython
from libc.math cimport INFINITY, fabs, fmin, isinf
from libc.stdlib cimport qsort

import numpy as np


cdef struct Ranked:
    double rank
    Py_ssize_t index


@cython.final
cdef class Order:
    def __init__(self, double pole, int side, double offset):
        self.pole, self.offset, self.rankings = pole, offset, 2 if abs(side) == BOTH_WAYS else 1
        self.sides[0] = (side > 0) - (side < 0)
        self.sides[1] = -self.sides[0]

    cdef double rank(self, int ranking, double value) noexcept nogil:
        cdef double mapped = value if isinf(self.pole) else 1 / (value - self.pole)
        if self.sides[ranking] == BY_MAGNITUDE:
            return -fabs(mapped + self.offset)
        return -mapped if self.sides[ranking] == UP else mapped

    cdef double best_rank(self, int ranking, double value, double error) noexcept nogil:
        if error > 0 and fabs(value - self.pole) <= error:
            return -INFINITY
        return fmin(self.rank(ranking, value - error), self.rank(ranking, value + error))

    cpdef Py_ssize_t[::1] sort(self, const double[::1] values, const double[::1] errors=None):
        cdef Py_ssize_t count = values.shape[0], i, at, place
        cdef Py_ssize_t[::1] order = np.empty(count, np.intp)
        cdef Py_ssize_t[::1] memory = np.empty(count * sizeof(Ranked) + 1, np.intp)
        cdef Ranked* ranked = <Ranked*>&memory[0]
        for i in range(count):
            ranked[i] = Ranked(self.best_rank(0, values[i], 0 if errors is None else errors[i]), i)
            if ranked[i].rank != ranked[i].rank:
                ranked[i].rank = INFINITY
        qsort(ranked, count, sizeof(Ranked), compare)
        if self.rankings == 1:
            for i in range(count):
                order[i] = ranked[i].index
            return order

        for place in range(0, count, 2):
            order[place] = ranked[place // 2].index
        ranked += (count + 1) // 2
        for i in range(count // 2):
            at = ranked[i].index
            ranked[i].rank = self.best_rank(1, values[at], 0 if errors is None else errors[at])
        qsort(ranked, count // 2, sizeof(Ranked), compare)
        for place in range(1, count, 2):
            order[place] = ranked[place // 2].index
        return order

    def indices(self, values):
        """`sort`, for any array."""
        return np.asarray(self.sort(np.ascontiguousarray(values, float)))

    def rank_bounds(self, int ranking, const double[:] values, const double[:] errors):
        """The least and the greatest rank that each value may have."""
        cdef double[:, ::1] bounds = np.empty((2, values.shape[0]))
        for i in range(values.shape[0]):
            bounds[0, i] = self.best_rank(ranking, values[i], errors[i])
            bounds[1, i] = max(
                self.rank(ranking, values[i] - errors[i]), self.rank(ranking, values[i] + errors[i])
            )
        return bounds.base


cdef int compare(const void* first, const void* second) noexcept nogil:
    cdef Ranked a = (<const Ranked*>first)[0], b = (<const Ranked*>second)[0]
    if a.rank != b.rank:
        return -1 if a.rank < b.rank else 1
    return (a.index > b.index) - (a.index < b.index)
