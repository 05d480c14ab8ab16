"""The H₀ of a quasi-Newton model that knows which entries a penalty holds."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from rcg._minimize.constraints.envelope cimport Envelope
from rcg._minimize.objective cimport Objective, Site
from rcg._minimize.preconditioner cimport Preconditioner
from rcg.manifolds._geometry cimport Point

import numpy as np


cdef class HeldScaling(Preconditioner):
    """1/(σ + ρ) where an entry is held, and 1/σ elsewhere. The free entries' steps measure σ."""

    cdef Objective objective
    cdef Envelope entries
    cdef double[::1] curvatures  # of the envelope, at the iterate
    cdef public double curvature  # σ, in the caller's units

    def __init__(self, Objective objective not None, Envelope entries not None):
        super().__init__(objective.geometry)
        self.objective, self.entries, self.curvature = objective, entries, 1
        self.curvatures = np.zeros(entries.size)

    cdef int follow(self, const Site* site, double step) except -1 nogil:
        self.entries.evaluate(site.at.x)
        memcpy(
            &self.curvatures[0], self.entries.curvature_data(), self.entries.size * sizeof(double)
        )
        return 0

    cdef int learn(
        self, const Site* old, const Site* new, double step, const double* u, const double* velocity
    ) except -1 nogil:
        cdef const double* curvatures = self.entries.curvature_data()
        cdef double change, square = 0, product = 0
        cdef Py_ssize_t i
        self.entries.evaluate(new.at.x)
        for i in range(self.entries.size):
            change = (new.gradient[i] - old.gradient[i]) * (curvatures[i] + self.curvatures[i] == 0)
            square += change * change
            product += change * velocity[i]
        cdef double curvature = self.objective.unit * (square / (step * product))
        if 0 < curvature < INFINITY:
            self.curvature = curvature
        return 0

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        cdef double unit = self.objective.unit, curvature = self.curvature
        cdef Py_ssize_t i
        for i in range(self.entries.size):
            out[i] = v[i] * (unit / (curvature + self.curvatures[i]))
        return self.geometry.project(at, out)
