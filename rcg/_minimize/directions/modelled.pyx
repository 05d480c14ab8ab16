"""The direction of a quadratic model: Gauss and Newton's, or that of a factorised Hessian.

Gauss and Newton's model lacks the curvature that large residuals add. While that shows, the model
is the H₀ of a quasi-Newton one.
"""

from libc.string cimport memcpy

from rcg._kernels.arrays cimport all_finite, scale
from rcg._minimize.objective cimport Objective, Site
from rcg._minimize.preconditioner cimport Preconditioner
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np
from rcg._minimize.directions.lbfgs import Lbfgs

PAIRS = 10


cdef class FlatMap(Preconditioner):
    """``function(v)`` on flat tangent vectors, which it gets in the objective's true units."""

    cdef Objective objective
    cdef object function

    def __init__(self, Objective objective not None, function):
        super().__init__(objective.geometry)
        self.objective, self.function = objective, function

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        if not all_finite(size, v):
            return Preconditioner.apply(self, at, v, out)
        with gil:
            vector = np.empty(size)
            scale(size, self.objective.unit, v, address(vector))
            vector = self.function(vector)
            memcpy(out, address(vector), size * sizeof(double))
        return 0


cdef class Modelled(Preconditioner):
    """`steps` is a DampedSteps."""

    cdef Objective objective
    cdef Preconditioner secant
    cdef readonly object steps
    cdef bint is_corrected
    cdef double value  # of f where the direction starts

    def __init__(self, Objective objective not None, steps, c2):
        cdef Geometry geometry = objective.geometry
        super().__init__(geometry)
        self.objective, self.steps, self.c2 = objective, steps, c2
        self.secant = Lbfgs(geometry, PAIRS, 0, c2, FlatMap(objective, steps.inverse))
        self.is_model = self.is_deferred = True

    cdef void forget(self) noexcept nogil:
        self.secant.forget()
        self.is_corrected = False
        with gil:
            self.steps.forget()

    cdef int follow(self, const Site* site, double step) except -1 nogil:
        return self.secant.follow(site, step)

    cdef int learn(
        self, const Site* old, const Site* new, double step, const double* u, const double* velocity
    ) except -1 nogil:
        with gil:
            self.is_corrected = self.steps.learn(step, self.value - new.value)
        if self.is_corrected:
            self.secant.learn(old, new, step, u, velocity)
        else:
            self.secant.forget()
        return 0

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        """`v` is the objective's gradient."""
        self.value = self.objective.here.value
        with gil:
            step, self.is_spent = self.steps.propose(self.corrected if self.is_corrected else None)
            scale(self.geometry.size, -1, address(step), out)
        return 0

    def corrected(self):
        step = np.empty(self.geometry.size)
        self.secant.apply(self.objective.here.at, self.objective.here.gradient, address(step))
        return -step
