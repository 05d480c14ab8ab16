"""The Levi-Civita connection of any geometry. See connection.pxd."""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, cbrt, fmin, sqrt
from libc.string cimport memcpy, memset

from rcg._kernels.arrays cimport combine
from rcg._minimize.objective cimport Objective
from rcg.manifolds._geometry cimport Point, address

import numpy as np


cdef class Connection:
    def __init__(self, Objective objective not None, double extent):
        self.geometry, self.at = objective.geometry, objective.here.at
        # A large x may be a large sphere, or a small one beside a long vector. Steer between.
        self.distance = cbrt(DBL_EPSILON) * fmin(extent, sqrt(extent))
        cdef Py_ssize_t size = self.geometry.size
        self.memory = np.empty(5 * size + self.geometry.cache_size)
        self.first = address(self.memory)
        self.second, self.total = self.first + size, self.first + 2 * size
        self.end = Point(self.first + 4 * size, self.first + 5 * size)

    cdef int add_turning(
        self, const double* v, double length, const double* g, double factor, double* out
    ) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        cdef double step = self.distance / length
        cdef double* side = self.total
        for _ in range(2):
            memcpy(side, g, size * sizeof(double))
            if self.geometry.retract(self.at, step, v, self.end):
                self.geometry.to_gradient(self.end, side)
            else:
                factor = NAN
            side, step = self.first, -step
        return self.add_total(factor / (2 * step), out)

    cdef int add_bending(
        self, const double* v, double length, const double* xi, double factor, double* out
    ) except -1 nogil:
        cdef double step = self.distance / length
        cdef double* side = self.total
        for _ in range(2):
            if self.geometry.retract(self.at, step, v, self.end):
                self.geometry.differentiate(self.at, step, v, self.end, xi, side)
            else:
                factor = NAN
            side, step = self.first, -step
        return self.add_total(-factor / (2 * step), out)

    cdef int add_total(self, double factor, double* out) except -1 nogil:
        """out += factor·P·(total − first)"""
        combine(self.geometry.size, 1, self.total, -1, self.first, self.total)
        self.geometry.project(self.at, self.total)
        combine(self.geometry.size, 1, out, factor, self.total, out)
        return 0

    cdef int add_remainder(
        self, const double* v, const double* xi, double factor, double* out
    ) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size, i
        cdef double* w = self.total + size
        for i in range(size):  # these entries act on tangent vectors as a Euclidean gradient does
            with gil:
                PyErr_CheckSignals()
            memset(w, 0, size * sizeof(double))
            w[i] = 1
            self.geometry.project(self.at, w)
            self.total[i] = self.christoffel(v, xi, w)
        self.geometry.to_gradient(self.at, self.total)
        combine(size, 1, out, factor, self.total, out)
        return 0

    cdef double christoffel(
        self, const double* v, const double* xi, const double* w
    ) except? -1 nogil:
        return (
            self.metric_rate(v, xi, w) + self.metric_rate(xi, v, w) - self.metric_rate(w, v, xi)
        ) / 2

    cdef double metric_rate(
        self, const double* u, const double* a, const double* b
    ) except? -1 nogil:
        """Return d/dt ⟨DR(tu)[a], DR(tu)[b]⟩ at t = 0."""
        cdef double square = self.geometry.inner(self.at, u, u), rate = 0
        if square <= 0:
            return 0
        cdef double step = self.distance / sqrt(square)
        for _ in range(2):
            if not self.geometry.retract(self.at, step, u, self.end):
                return NAN
            self.geometry.differentiate(self.at, step, u, self.end, a, self.first)
            self.geometry.differentiate(self.at, step, u, self.end, b, self.second)
            rate += self.geometry.inner(self.end, self.first, self.second) / (2 * step)
            step = -step
        return rate
