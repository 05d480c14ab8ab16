"""Positive arrays and the simplex. Unless `is_strict`, NaN and infinity pass as any number does."""

from libc.math cimport isfinite

from rcg._kernels.arrays cimport combine, dot
from rcg.manifolds._geometry cimport Geometry, Point

from rcg.manifolds._lift import SMALLEST

import numpy as np

cdef double FLOOR = SMALLEST
cdef Py_ssize_t SHORT_SUM = 32  # terms that are added in order, at little loss of accuracy


cdef class EntrywiseGeometry(Geometry):
    cdef bint is_strict

    def __init__(self, layout, bint is_strict):
        super().__init__(layout)
        self.has_plain_metric, self.is_strict = False, is_strict
        self.reserve(self.size)

    cdef bint prepare(self, Point at) except -1 nogil:
        return not self.is_strict or isfinite(dot(self.size, at.x, at.x))


cdef class PositiveGeometry(EntrywiseGeometry):
    """⟨u, v⟩ = Σ uᵢvᵢ/xᵢ² and R(u) = x + u + u²/2x."""

    def pieces(self):
        return np.arange(self.size)

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            self.scratch[i] = (u[i] / at.x[i]) * (v[i] / at.x[i])
        return total(self.size, self.scratch)

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            g[i] = at.x[i] * g[i] * at.x[i]
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            end.x[i] = start.x[i] + step * u[i] * (1 + step * u[i] / start.x[i] / 2)
        return self.prepare(end)

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = v[i] * (1 + step * u[i] / start.x[i])
        return 0


cdef class SimplexGeometry(EntrywiseGeometry):
    """⟨u, v⟩ = Σ uᵢvᵢ/xᵢ, and R(u) is (x + u/2)²/x over its sum."""

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            self.scratch[i] = u[i] / at.x[i]
        return dot(self.size, self.scratch, v)

    cdef int project(self, Point at, double* v) except -1 nogil:
        combine(self.size, 1, v, -total(self.size, v), at.x, v)
        return 0

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        cdef Py_ssize_t i, largest = 0
        for i in range(self.size):
            if at.x[i] > at.x[largest]:
                largest = i
        cdef double common = g[largest]  # a common part cancels exactly, not to rounding
        for i in range(self.size):
            g[i] -= common
        cdef double mean = dot(self.size, at.x, g)
        for i in range(self.size):
            g[i] = at.x[i] * (g[i] - mean)
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        cdef Py_ssize_t i
        cdef double middle, share
        for i in range(self.size):
            middle = start.x[i] + step * u[i] / 2
            end.x[i] = middle * middle / start.x[i]
        cdef double weight = total(self.size, end.x)
        for i in range(self.size):
            share = end.x[i] / weight
            end.x[i] = FLOOR if share < FLOOR else share  # NaN stays
        return self.prepare(end)

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i
        cdef double growth
        cdef double* weights = self.scratch
        for i in range(self.size):
            growth = 1 + step * u[i] / start.x[i] / 2
            weights[i], out[i] = start.x[i] * growth * growth, growth * v[i]
        cdef double weight = total(self.size, weights)
        cdef double rate = total(self.size, out) / weight
        for i in range(self.size):
            out[i] = (out[i] - weights[i] * rate) / weight
        return 0


cdef double total(Py_ssize_t n, const double* u) noexcept nogil:
    """Return Σ uᵢ, by halves, so that the error grows only as log n."""
    cdef Py_ssize_t i, half = n // 2
    cdef double result = 0
    if n > SHORT_SUM:
        return total(half, u) + total(n - half, u + half)
    for i in range(n):
        result += u[i]
    return result
