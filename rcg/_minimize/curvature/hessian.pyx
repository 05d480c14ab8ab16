"""Hessian products by differences of gradients, over steps that just clear the noise."""

from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite

from rcg._kernels.arrays cimport absolute_dot, dot, scale
from rcg._minimize.objective cimport Objective
from rcg.manifolds._geometry cimport address

import math

import numpy as np

# The gradient's change along v, as a multiple of its noise along v. A longer step than this needs
# would only add truncation error, which a stiff and curved valley magnifies without limit.
cdef double WANTED_SIGNAL = 1e5, LEAST_SIGNAL = 1e3
cdef double LONGEST_SHARE = 1e-4  # of the reach: truncation then stays near 1e-4


cdef class Hessian:
    """`noise` is a GradientNoise, and `reach` a length over which the cost may change its shape."""

    def __init__(self, Objective objective not None, noise, double extent, double reach, is_scaled):
        size = max(noise.stiffness, objective.grad_norm / extent)
        self.unit = math.ldexp(1, math.frexp(size)[1] - 1) if 1e-300 < size < math.inf else 1
        self.objective, self.curvature = objective, noise.stiffness / self.unit
        with np.errstate(all="ignore"):
            self.noise = noise.sample / self.unit
        self.sizes, self.share = noise.sizes, noise.share
        self.is_scaled = is_scaled
        self.extent, self.longest = extent, LONGEST_SHARE * reach

    def curvature_along(self, double[::1] u not None):
        """Return ⟨u, Hu⟩ in the caller's units, for a unit tangent."""
        product = np.empty(self.objective.geometry.size)
        self.times(&u[0], 1, address(product))
        return self.unit * self.curvature

    cdef int times(self, const double* v, double length, double* out) except -1 nogil:
        cdef Py_ssize_t size = self.objective.geometry.size, i
        cdef double noise = self.objective.geometry.inner(self.objective.here.at, &self.noise[0], v)
        # Rounding x must not swallow the step, in the entries that v moves.
        cdef double moved = absolute_dot(size, &self.sizes[0], v) / dot(size, v, v) * length
        cdef double shortest = self.share * fmin(moved, self.extent)
        cdef double longest = fmax(self.longest, 10 * shortest), distance
        if self.is_scaled:  # no entry may move by more than its share
            moved = INFINITY
            for i in range(size):
                moved = fmin(moved, self.sizes[i] * length / fabs(v[i]))
            shortest, longest = self.share * moved, fmax(LONGEST_SHARE, 10 * self.share) * moved
        noise = fabs(noise) / length
        for _ in range(3):
            distance = fmin(fmax(WANTED_SIGNAL * noise / fabs(self.curvature), shortest), longest)
            self.objective.gradient_change(distance / length, v, self.unit, out)
            scale(size, length / distance, out, out)
            self.curvature = self.objective.geometry.inner(self.objective.here.at, v, out)
            self.curvature /= length * length
            self.doubt = noise / distance
            if distance == longest or fabs(self.curvature) >= LEAST_SIGNAL * self.doubt:
                break
            if not isfinite(self.curvature):  # as at the removable singularity of a distance
                shortest *= LEAST_SIGNAL
        return 0
