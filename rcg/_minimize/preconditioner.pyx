"""The interface of a preconditioner for a cost, and its simple kinds."""

from libc.math cimport INFINITY, NAN, sqrt
from libc.string cimport memcpy

from rcg._kernels.arrays cimport all_finite, dot, scale
from rcg._minimize.objective cimport Objective, Site
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np


cdef class Preconditioner:
    def __init__(self, Geometry geometry not None):
        self.geometry, self.is_identity = geometry, type(self) is Preconditioner

    cdef int learn(
        self, const Site* old, const Site* new, double step, const double* u, const double* velocity
    ) except -1 nogil:
        return 0

    cdef void forget(self) noexcept nogil:
        pass

    cdef int follow(self, const Site* site, double step) except -1 nogil:
        return 0

    cdef int amend(self, Point at, const double* s, double* y) except -1 nogil:
        return 0

    cdef void refit(self, const double* s, double* y) noexcept nogil:
        pass

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        memcpy(out, v, self.geometry.size * sizeof(double))
        return 0


cdef class Weights(Preconditioner):
    cdef double[::1] weights

    def __init__(self, Geometry geometry not None, weights):
        super().__init__(geometry)
        self.weights = weights

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.geometry.size):
            out[i] = self.weights[i] * v[i]
        return self.geometry.project(at, out)


cdef class Given(Preconditioner):
    """The caller's ``function(x, v)``."""

    cdef object function

    def __init__(self, Geometry geometry not None, function):
        super().__init__(geometry)
        self.function = function

    def times(self, Objective objective not None, double[::1] v not None):
        """Return P·v at the objective's iterate, for a flat tangent vector."""
        out = np.empty(self.geometry.size)
        self.apply(objective.here.at, &v[0], address(out))
        return out

    cdef object call(self, Point at, const double* v):
        return self.function(self.geometry.layout.wrap(at.x), self.geometry.layout.wrap(v))

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        if not all_finite(self.geometry.size, v):
            scale(self.geometry.size, NAN, v, out)
            return 0
        with gil:
            self.geometry.layout.read(self.call(at, v), out, "The result of the preconditioner")
        return self.geometry.project(at, out)


cdef class Damped(Given):
    """A lift's ``function(y, gradient, step)``, which makes a new map at each iterate."""

    cdef object current
    cdef double step
    cdef readonly bint is_on

    def switch(self, bint is_on):
        self.is_on, self.step = is_on, 0

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        if self.is_on:
            return Given.apply(self, at, v, out)
        return Preconditioner.apply(self, at, v, out)

    cdef int follow(self, const Site* site, double step) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        cdef double length
        if not self.is_on:
            return 0
        if step == 0 and self.step == 0:  # guess the step that would move y by its own length
            length = sqrt(dot(size, site.at.x, site.at.x))
            step = length * length * length / sqrt(dot(size, site.gradient, site.gradient))
        if 0 < step < INFINITY:
            self.step = step
        with gil:
            layout = self.geometry.layout
            y, gradient = layout.wrap(site.at.x), layout.wrap(site.gradient)
            self.current = self.function(y, gradient, self.step or 1.0)
        return 0

    cdef object call(self, Point at, const double* v):
        return self.current(self.geometry.layout.wrap(v))
