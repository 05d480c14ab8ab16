"""The inverse of σI + diag(ρ) on the tangent space, where ρ counts only in the held entries.

It is H₀ for a quasi-Newton model, and preconditions the examination.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from rcg._kernels.arrays cimport combine, dot, scale
from rcg._minimize.constraints.envelope cimport Envelope
from rcg._minimize.objective cimport Objective, Site
from rcg._minimize.preconditioner cimport Preconditioner
from rcg.manifolds._geometry cimport Point

import numpy as np

cdef double ROUGH = 0.03  # of a product's energy, which its error may have
cdef double FINE = 1e-12
cdef int MOST_STEPS = 100


cdef class HeldScaling(Preconditioner):
    """The steps in the free entries measure σ."""

    cdef Objective objective
    cdef Envelope entries
    cdef public double curvature  # σ, in the caller's units
    cdef double* curvatures       # of the envelope, at the iterate
    cdef double* slopes           # likewise
    cdef double* jumps            # of the curvatures, on the way there
    cdef Py_ssize_t[::1] jump_places
    cdef Py_ssize_t jump_count
    cdef double* inverses         # D⁻¹, in the objective's units
    cdef double* residual
    cdef double* direction
    cdef double* image
    cdef double* normal

    def __init__(self, Objective objective not None, Envelope entries not None):
        super().__init__(objective.geometry)
        self.objective, self.entries, self.curvature = objective, entries, 1
        self.curvatures, self.inverses = objective.new_vector(0), objective.new_vector(0)
        self.slopes, self.jumps = objective.new_vector(0), objective.new_vector(0)
        self.jump_places = np.empty(entries.size, np.intp)
        memset(self.curvatures, 0, entries.size * sizeof(double))
        self.residual, self.direction = objective.new_vector(0), objective.new_vector(0)
        self.image, self.normal = objective.new_vector(0), objective.new_vector(0)

    cdef int follow(self, const Site* site, double step) except -1 nogil:
        cdef const double* curvatures = self.entries.curvature_data()
        cdef double unit = self.objective.unit, curvature = self.curvature
        cdef Py_ssize_t size = self.entries.size, i
        self.entries.evaluate(site.at.x)
        scale(size, 1, self.entries.slope_data(), self.slopes)
        self.jump_count = 0
        for i in range(size):
            if curvatures[i] != self.curvatures[i]:
                self.jump_places[self.jump_count] = i
                self.jumps[self.jump_count] = (curvatures[i] - self.curvatures[i]) / unit
                self.jump_count += 1
            self.curvatures[i], self.inverses[i] = curvatures[i], unit / (curvature + curvatures[i])
        self.has_jumped = self.jump_count > 0
        return 0

    cdef int amend(self, Point at, const double* s, double* y) except -1 nogil:
        """Take out the envelope's true change, measure σ, and put in its curvature so far."""
        cdef const double* curvatures = self.entries.curvature_data()
        cdef const double* slopes = self.entries.slope_data()
        cdef double scaling = 1 / self.objective.unit, square = 0, product = 0, free
        cdef Py_ssize_t size = self.entries.size, i
        self.entries.evaluate(at.x)
        for i in range(size):
            y[i] -= scaling * (slopes[i] - self.slopes[i])
        self.geometry.project(at, y)
        for i in range(size):
            free = y[i] * (curvatures[i] == 0)
            square += free * free
            product += free * s[i]
            y[i] += scaling * self.curvatures[i] * s[i]
        if 0 < square / product < INFINITY:
            self.curvature = square / product / scaling
        return 0

    cdef void refit(self, const double* s, double* y) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.jump_count):
            y[self.jump_places[k]] += self.jumps[k] * s[self.jump_places[k]]

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        return self.solve(at, v, out, ROUGH)

    cdef int solve(self, Point at, const double* v, double* out, double share) except -1 nogil:
        """out = D⁻¹(v + n), where conjugate gradients find the normal n that makes it tangent.

        To project D⁻¹v instead would move the held entries, where the penalty is stiff.
        """
        cdef Py_ssize_t size = self.entries.size
        cdef double square, before, step
        self.divide(v, out)
        square = self.normal_part(at, out, self.residual)
        scale(size, -1, self.residual, self.direction)
        for _ in range(MOST_STEPS):
            if not square > 0 or not self.energy(self.residual) > share * dot(size, v, out):
                break
            self.divide(self.direction, self.image)
            self.normal_part(at, self.image, self.normal)
            step = square / dot(size, self.direction, self.image)
            combine(size, 1, out, step, self.image, out)
            combine(size, 1, self.residual, step, self.normal, self.residual)
            before, square = square, dot(size, self.residual, self.residual)
            combine(size, -1, self.residual, square / before, self.direction, self.direction)
        combine(size, 1, out, -1, self.residual, out)
        return 0

    cdef void divide(self, const double* v, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.entries.size):
            out[i] = self.inverses[i] * v[i]

    cdef double energy(self, const double* v) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.entries.size):
            self.image[i] = self.curvatures[i] * v[i]
        return dot(self.entries.size, v, self.image) / self.objective.unit

    cdef double normal_part(self, Point at, const double* v, double* out) except? -1 nogil:
        """Return its square."""
        scale(self.entries.size, 1, v, out)
        self.geometry.project(at, out)
        combine(self.entries.size, 1, v, -1, out, out)
        return dot(self.entries.size, out, out)


cdef class FineScaling(Preconditioner):
    """The same map, applied so accurately that it is linear."""

    cdef HeldScaling scaling

    def __init__(self, HeldScaling scaling not None):
        super().__init__(scaling.geometry)
        self.scaling = scaling

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        return self.scaling.solve(at, v, out, FINE)
