"""A cost that may be undefined beyond the bounds, where the iterates have to go.

Once that shows, it is continued by its odd reflection 2f(p) − f(2p − x), where p is x clipped to
the bounds. That has the same slope at a bound, and takes two calls.
"""

from libc.math cimport fmax, fmin, isfinite

from rcg._kernels.arrays cimport all_finite
from rcg._minimize.costs.cost cimport VALUE, Function
from rcg.manifolds._geometry cimport Point

import numpy as np

DOMAIN_ERRORS = ArithmeticError, AssertionError, RuntimeWarning, ValueError


class OutsideError(Exception):
    """The cost has failed beyond the bounds."""


cdef class Confinement:
    cdef public bint is_on
    cdef double[::1] lower, upper

    def __init__(self, lower, upper):
        self.lower, self.upper = lower, upper

    def nearest(self, x):
        """The point at which the cost's own derivatives stand for those at x."""
        return np.clip(x, self.lower, self.upper) if self.is_on else x

    cdef bint contains(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.lower.shape[0]):
            if x[i] < self.lower[i] or x[i] > self.upper[i]:
                return False
        return True


cdef class Confined(Function):
    cdef Function function
    cdef Confinement bounds
    cdef double[::1] point, gradient
    cdef Py_ssize_t size

    def __init__(self, Function function not None, Confinement bounds not None):
        super().__init__(function.gives)
        self.function, self.bounds, self.size = function, bounds, bounds.lower.shape[0]
        self.is_differenced = function.is_differenced
        self.point, self.gradient = np.empty((2, self.size))

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        cdef double value
        self.function.deadline = self.deadline
        if self.bounds.contains(at.x):
            value = self.function.evaluate(at, gradient)
        elif self.bounds.is_on:
            value = self.reflect(at.x, gradient)
        else:
            value = self.venture(at, gradient)
        self.calls, self.hidden_size = self.function.calls, self.function.hidden_size
        self.value_epsilon = self.function.value_epsilon
        self.gradient_epsilon = self.function.gradient_epsilon
        return value

    cdef double venture(self, Point at, double* gradient) except? -1 with gil:
        cdef double value
        try:
            value = self.function.evaluate(at, gradient)
        except DOMAIN_ERRORS as error:
            raise OutsideError from error
        if not (isfinite(value) and (self.gives == VALUE or all_finite(self.size, gradient))):
            raise OutsideError
        return value

    cdef double reflect(self, const double* x, double* gradient) except? -1 nogil:
        cdef const double* lower = &self.bounds.lower[0]
        cdef const double* upper = &self.bounds.upper[0]
        cdef double* p = &self.point[0]
        cdef double mirrored
        cdef Py_ssize_t i
        for i in range(self.size):
            p[i] = fmin(fmax(x[i], lower[i]), upper[i])
        cdef double value = 2 * self.function.evaluate(Point(p, NULL), &self.gradient[0])
        for i in range(self.size):
            p[i] = fmin(fmax(2 * p[i] - x[i], lower[i]), upper[i])
        value -= self.function.evaluate(Point(p, NULL), gradient)
        for i in range(self.size if self.gives != VALUE else 0):
            mirrored = 2 * fmin(fmax(x[i], lower[i]), upper[i]) - x[i]
            if lower[i] <= x[i] <= upper[i]:
                gradient[i] = 2 * self.gradient[i] - gradient[i]
            elif not lower[i] <= mirrored <= upper[i]:  # it has met the opposite bound
                gradient[i] = 0
        return value
