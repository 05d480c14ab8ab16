"""Gradients by central differences, taken along the manifold: the cost never leaves it."""

from libc.math cimport NAN, cbrt, fabs, fmax, isfinite, sqrt
from libc.string cimport memset

from rcg._minimize.costs.cost cimport GRADIENT, Function
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np

cdef enum:
    MAX_SHRINKS = 8  # of the step, where it leaves the cost's domain


cdef class Differences(Function):
    """Entry i is the slope along the projection of the i-th unit vector.

    Those slopes act on tangent vectors exactly as the Euclidean gradient does.
    """

    def __init__(self, Function cost not None, Geometry geometry not None):
        super().__init__(GRADIENT)
        self.cost, self.geometry, self.stretch, self.is_differenced = cost, geometry, 1, True
        self.memory = np.empty(2 * geometry.size + geometry.cache_size)
        self.direction = address(self.memory)
        self.probe = Point(self.direction + geometry.size, self.direction + 2 * geometry.size)

    def stretch_to(self, double stretch):
        cdef double factor = stretch / self.stretch
        self.stretch, self.amplification = stretch, self.amplification / factor
        self.gradient_epsilon *= factor * factor

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        cdef Py_ssize_t i, size = self.geometry.size
        cdef double relative_step = self.stretch * cbrt(self.cost.value_epsilon)
        cdef double speed, distance, total = 0
        self.calls += 1
        self.gradient_epsilon = relative_step * relative_step
        for i in range(size):
            if not self.cost.has_time():
                gradient[i] = NAN
                continue
            memset(self.direction, 0, size * sizeof(double))
            self.direction[i] = 1
            self.geometry.project(at, self.direction)
            if fabs(self.direction[i]) < 1e-30:  # the unit vector is normal to the manifold
                gradient[i] = 0
                continue
            speed = sqrt(self.geometry.inner(at, self.direction, self.direction))
            distance = relative_step * fmax(1, fabs(at.x[i]) * speed)
            gradient[i] = self.along(at, distance / speed)
            total += 0.5 / (distance * distance)
        self.amplification = sqrt(total)
        return 0

    cdef double along(self, Point at, double step) except? -1 nogil:
        cdef double slope = NAN
        for _ in range(MAX_SHRINKS):
            slope = (self.value_at(at, step) - self.value_at(at, -step)) / (2 * step)
            if isfinite(slope) or not self.cost.has_time():
                break
            step /= 16
        return slope

    cdef double value_at(self, Point at, double step) except? -1 nogil:
        if not self.geometry.retract(at, step, self.direction, self.probe):
            return NAN
        return self.cost.evaluate(self.probe, NULL)
