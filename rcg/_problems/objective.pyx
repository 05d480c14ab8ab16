"""A cost composed with a manifold: values, Riemannian gradients and their rounding errors."""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, fmax, fmin, ilogb, isfinite, ldexp, sqrt

from rcg._costs.cost cimport Function
from rcg._costs.differences cimport Differences
from rcg._geometry.geometry cimport Geometry, Point, address
from rcg._linalg.arrays cimport absolute_dot, dot, scale

import numpy as np

cdef double NOISE_IN_EPSILONS = 16


cdef class Objective:
    def __init__(
        self,
        Geometry geometry not None,
        Function cost not None,
        Function derivative not None,
        bint is_riemannian,
    ):
        self.geometry, self.cost, self.derivative = geometry, cost, derivative
        self.is_riemannian = is_riemannian
        self.by_differences = isinstance(derivative, Differences)
        self.unit, self.memory = 1, []

    cdef double* new_vector(self, Py_ssize_t extra) except NULL:
        array = np.empty(self.geometry.size + extra + 7)
        self.memory.append(array)
        cdef double* first = address(array)
        return first + (-(<size_t>first) & 63) // sizeof(double)  # on a cache line

    cdef int new_site(self, Site* site) except -1:
        site.at.x = self.new_vector(self.geometry.cache_size)
        site.at.cache = site.at.x + self.geometry.size
        site.gradient = self.new_vector(0)
        site.known, site.step, site.value = NOTHING, NAN, NAN
        return 0

    cdef int evaluate(self, Site* site) except -1 nogil:
        site.value = self.cost.evaluate(site.at, site.gradient)
        site.known = ITS_RAW_GRADIENT if self.derivative is self.cost else ITS_VALUE
        return 0

    cdef int reach(self, Point start, double step, const double* u, Site* site) except -1 nogil:
        site.known, site.step, site.value = NOTHING, step, NAN
        if self.geometry.retract(start, step, u, site.at):
            self.evaluate(site)
        return 0

    cdef int differentiate(self, Site* site) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        if site.known == ITS_GRADIENT:
            return 0
        if site.known == ITS_VALUE:
            self.derivative.evaluate(site.at, site.gradient)
        site.known = ITS_GRADIENT
        site.magnitude = fabs(site.value) + absolute_dot(size, site.at.x, site.gradient)
        if self.unit != 1:
            scale(size, 1 / self.unit, site.gradient, site.gradient)
        site.raw_norm = self.unit * sqrt(dot(size, site.gradient, site.gradient))
        if self.is_riemannian:
            return self.geometry.project(site.at, site.gradient)
        return self.geometry.to_gradient(site.at, site.gradient)

    cdef double normalise(self, Site* site) except? -1 nogil:
        cdef double norm = 0, size, unit
        cdef Py_ssize_t i
        for _ in range(3):
            size = norm = sqrt(self.geometry.inner(site.at, site.gradient, site.gradient))
            if 1e-50 < norm < 1e50:
                break
            if not (norm > 0 and isfinite(norm)):
                size = 0
                for i in range(self.geometry.size):
                    size = fmax(size, fabs(site.gradient[i]))
            if not (size > 0 and isfinite(size)):
                break
            unit = fmin(fmax(ldexp(self.unit, ilogb(size)), ldexp(1, -1000)), ldexp(1, 1000))
            scale(self.geometry.size, self.unit / unit, site.gradient, site.gradient)
            self.unit = unit
        return norm

    cdef double value_error(self, const Site* site) noexcept nogil:
        return fmax(self.measured_noise, NOISE_IN_EPSILONS * self.cost.value_epsilon * site.magnitude)

    cdef double gradient_error(self, const Site* site) noexcept nogil:
        if self.by_differences:
            return (<Differences>self.derivative).amplification * (
                self.value_error(site) / NOISE_IN_EPSILONS
            )
        if self.geometry.has_plain_metric and isfinite(site.raw_norm):
            # The projection subtracts the normal part, and leaves its rounding error behind.
            return site.raw_norm * fmax(8 * DBL_EPSILON, self.derivative.gradient_epsilon)
        return 0

    cdef void accept_noise(self, const Site* site, double noise) noexcept:
        self.measured_noise = noise
        if self.by_differences:
            (<Differences>self.derivative).noise = fmin(
                1e-6, noise / (NOISE_IN_EPSILONS * site.magnitude)
            )

    cdef object gradient_of(self, const Site* site):
        flat = np.full(self.geometry.size, NAN)
        if site.known == ITS_GRADIENT:
            scale(self.geometry.size, self.unit, site.gradient, address(flat))
        return flat

    def sample(self, x, bint with_gradient):
        """Return f at the point `x`; and if asked to, the flat gradient and the error of f."""
        cdef Site site
        cdef Py_ssize_t kept = len(self.memory)
        self.new_site(&site)
        self.geometry.layout.read(x, site.at.x, "x")
        if not self.geometry.prepare(site.at):
            raise ValueError("x is not a point of the manifold.")
        self.evaluate(&site)
        result = site.value, None, NAN
        if with_gradient:
            self.differentiate(&site)
            result = site.value, self.gradient_of(&site), self.value_error(&site)
        del self.memory[kept:]
        return result
