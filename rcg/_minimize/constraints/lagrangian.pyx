"""The augmented Lagrangian: the cost plus the envelopes of x itself and of the constraints."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fmax, isfinite, sqrt
from libc.string cimport memcpy, memset

from rcg._kernels.arrays cimport absolute_dot, combine, dot
from rcg._minimize.constraints.envelope cimport Envelope
from rcg._minimize.costs.cost cimport BOTH, GRADIENT, VALUE, Function
from rcg._minimize.costs.differences cimport Differences
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np
from rcg._minimize.constraints.confined import Confined, Confinement

cdef double CANCELLATION = 30  # ρ magnifies the rounding of c, to about this many times that of g


class RunawayError(Exception):
    """The cost falls faster than the penalty rises, far from where the constraints hold."""


cdef class Penalty:
    """`entries` is the envelope of x, and `rows` that of the constraints. Either may be None.

    A value below `start_value`, with an energy above `fence`, raises RunawayError.
    """

    cdef readonly Envelope entries
    cdef readonly object rows, confinement
    cdef public double fence, start_value
    cdef Py_ssize_t size
    cdef bint has_rows
    cdef double deadline  # of the cost, which its differences share
    cdef double energy, value_epsilon, gradient_epsilon, hidden_size, hidden_norm

    def __init__(self, Envelope entries, rows, Py_ssize_t size):
        self.entries, self.rows, self.size, self.has_rows = entries, rows, size, rows is not None
        self.fence = self.deadline = INFINITY
        self.value_epsilon = self.gradient_epsilon = DBL_EPSILON
        if entries is not None and np.isfinite([entries.lower, entries.upper]).any():
            self.confinement = Confinement(entries.lower.copy(), entries.upper.copy())

    def confined(self, Function function):
        return function if self.confinement is None else Confined(function, self.confinement)

    cdef object copy_of(self, const double* x):
        array = np.empty(self.size)
        memcpy(address(array), x, self.size * sizeof(double))
        return array

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double value = 0
        self.energy = 0
        if self.has_rows:
            with gil:
                value, self.energy, self.value_epsilon = self.rows.penalty(self.copy_of(x))
        if self.entries is not None:
            value += self.entries.evaluate(x)
            self.energy += self.entries.energy
        return value

    cdef int add_gradient(self, const double* x, double* gradient) except -1 nogil:
        """The terms cancel the cost's own at a solution, so their size is noted."""
        self.hidden_size = absolute_dot(self.size, x, gradient)
        self.hidden_norm = CANCELLATION * sqrt(dot(self.size, gradient, gradient))
        if not isfinite(self.hidden_norm):
            self.hidden_norm = 0
        if self.has_rows:
            with gil:
                pull, hidden_size, self.gradient_epsilon = self.rows.gradient(self.copy_of(x))
                self.hidden_size += hidden_size
                if pull is not None:
                    combine(self.size, 1, gradient, 1, address(pull), gradient)
        if self.entries is not None:
            self.entries.evaluate(x)
            combine(self.size, 1, gradient, 1, self.entries.slope_data(), gradient)
            self.hidden_size += absolute_dot(self.size, x, self.entries.slope_data())
        return 0


cdef class Zero(Function):
    """The cost of a search for a feasible point."""

    cdef Py_ssize_t size

    def __init__(self, Py_ssize_t size):
        super().__init__(BOTH)
        self.size = size

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        self.calls += 1
        if gradient != NULL:
            memset(gradient, 0, self.size * sizeof(double))
        return 0


cdef class Lagrangian(Function):
    """It gives what `function` gives."""

    cdef Function function
    cdef readonly double last_cost
    cdef Penalty penalty

    def __init__(self, Function function not None, Penalty penalty not None):
        super().__init__(function.gives)
        self.function, self.penalty, self.last_cost = penalty.confined(function), penalty, NAN
        self.is_differenced = function.is_differenced

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        self.function.deadline = self.deadline
        if self.gives != GRADIENT:
            self.penalty.deadline = self.deadline
        cdef double value = self.function.evaluate(at, gradient)
        self.calls = self.function.calls
        if self.gives != GRADIENT:
            self.last_cost = value
            value += self.penalty.value(at.x)
            self.value_epsilon = fmax(self.function.value_epsilon, self.penalty.value_epsilon)
            if self.penalty.energy > self.penalty.fence and value < self.penalty.start_value:
                raise RunawayError
        if self.gives != VALUE and isfinite(value):
            self.penalty.add_gradient(at.x, gradient)
            self.hidden_size = self.function.hidden_size + self.penalty.hidden_size
            self.hidden_norm = self.penalty.hidden_norm * DBL_EPSILON / fmax(
                self.function.gradient_epsilon, self.penalty.gradient_epsilon
            ) + self.penalty.hidden_norm / CANCELLATION
            self.gradient_epsilon = fmax(
                self.function.gradient_epsilon, self.penalty.gradient_epsilon
            )
        return value


cdef class DifferencedLagrangian(Differences):
    """Only the cost is differenced, for the envelopes bend too sharply."""

    cdef Penalty penalty

    def __init__(self, Function cost, Geometry geometry, Penalty penalty not None):
        super().__init__(penalty.confined(cost), geometry)
        self.penalty = penalty

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        self.cost.deadline = self.penalty.deadline
        Differences.evaluate(self, at, gradient)
        self.penalty.add_gradient(at.x, gradient)
        self.hidden_size = self.penalty.hidden_size
        return 0
