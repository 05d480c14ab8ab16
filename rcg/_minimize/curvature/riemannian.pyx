"""The Riemannian Hessian ∇ᵥξ, where ξ is the gradient, at a point that need not be stationary.

It is P·Dξ[v] + Γ(v, ξ). The plain metric has no Γ. With a Euclidean Hessian H and gradient g,
Dξ[v] is gradient(x, Hv) + d/dt gradient(R(tv), g); without, it is a difference of gradients.
"""

from libc.math cimport INFINITY, NAN, fabs, sqrt

from rcg._kernels.arrays cimport all_finite, combine, scale
from rcg._minimize.curvature.connection cimport Connection
from rcg._minimize.curvature.hessian cimport Hessian
from rcg._minimize.objective cimport Objective
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np

from rcg._minimize.curvature.noise import gradient_noise

cdef double NEGLIGIBLE = 1e-7  # of a product: well above the error of the geometry's differences


cdef class RiemannianHessian(Hessian):
    """Until `complete` is called, Γ is taken from the retraction, as if that were of second order.

    The error is then in proportion to the gradient. `is_central` doubles the calls of a difference
    of gradients, and its digits.
    """

    cdef Geometry geometry
    cdef Point at
    cdef Connection connection
    cdef object products, multiply
    cdef bint is_central, is_complete, has_remainder
    cdef double[::1] behind
    cdef readonly double epsilon  # the precision of a product

    def __init__(
        self, Objective objective not None, products, double extent, rng, is_central=False
    ):
        self.geometry, self.at = objective.geometry, objective.here.at
        self.connection, self.products = Connection(objective, extent), products
        if products is not None:
            if objective.here.raw == NULL:
                raise ValueError("The objective must keep its raw gradients.")
            self.objective, self.unit = objective, objective.unit
            self.multiply = products.at(objective.x)
            self.is_complete = objective.is_riemannian
            return
        noise = gradient_noise(objective, extent, min(extent, 1), 1, rng)
        if is_central:
            share = max(noise.share, objective.derivative.gradient_epsilon ** (1 / 3.0))
            noise, self.is_central = noise._replace(share=share), True
            self.behind = np.empty(2 * self.geometry.size)
        self.epsilon = noise.share**2 if is_central else sqrt(noise.share)
        super().__init__(objective, noise, extent, min(extent, 1), False)

    def complete(self, double[::1] v not None, double[::1] w not None):
        """Add the rest of Γ from now on, if it shows between these random unit tangents."""
        if self.geometry.has_plain_metric or self.is_complete:
            return
        cdef double term = self.connection.christoffel(&v[0], self.objective.here.gradient, &w[0])
        cdef double[::1] product = self(v)
        size = max(abs(self.objective.inner(product, v)), abs(self.objective.inner(product, w)))
        self.has_remainder = fabs(term) * self.objective.unit > NEGLIGIBLE * size

    def __call__(self, double[::1] v not None):
        """Return Hv in the caller's units, for a flat tangent vector."""
        cdef double length = sqrt(self.geometry.inner(self.at, &v[0], &v[0]))
        out = np.zeros(self.geometry.size)
        if length != 0:
            self.times(&v[0], length, address(out))
        return self.unit * out

    cdef int times(self, const double* v, double length, double* out) except -1 nogil:
        cdef const double* gradient = self.objective.here.gradient
        cdef double factor = self.objective.unit / self.unit
        if self.products is None:
            self.by_differences(v, length, out)
        else:
            self.by_products(v, length, out)
        if not (self.geometry.has_plain_metric or self.is_complete):
            self.connection.add_bending(v, length, gradient, factor, out)
        if self.has_remainder:
            self.connection.add_remainder(v, gradient, factor, out)
        self.curvature = self.geometry.inner(self.at, v, out) / length / length
        return 0

    cdef int by_differences(self, const double* v, double length, double* out) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        cdef double guess = self.curvature
        Hessian.times(self, v, length, out)
        if self.is_central:
            self.curvature = guess  # so that both sides take the same step
            scale(size, -1, v, &self.behind[size])
            Hessian.times(self, &self.behind[size], length, &self.behind[0])
            combine(size, 0.5, out, -0.5, &self.behind[0], out)
        return 0

    cdef int by_products(self, const double* v, double length, double* out) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        if not (0 < length < INFINITY and all_finite(size, v) and self.objective.cost.has_time()):
            scale(size, NAN, v, out)
            return 0
        with gil:
            layout = self.geometry.layout
            self.epsilon = layout.read(self.multiply(layout.wrap(v)), out, "The result of hessp")
        scale(size, 1 / self.unit, out, out)
        self.objective.to_gradient(self.at, out)
        if not self.is_complete:
            self.connection.add_turning(v, length, self.objective.here.raw, 1 / self.unit, out)
        return 0
