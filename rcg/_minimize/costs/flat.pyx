"""A cost or gradient that rcg itself composes, on flat arrays."""

from libc.string cimport memcpy

from rcg._minimize.costs.cost cimport VALUE, Function, Gives
from rcg.manifolds._geometry cimport Point, address

import numpy as np


cdef class FlatFunction(Function):
    """``function(x)`` returns the value or the gradient, its precision, and a `hidden_size`."""

    cdef object function
    cdef Py_ssize_t size

    def __init__(self, function, Py_ssize_t size, Gives gives, bint is_differenced):
        super().__init__(gives)
        self.function, self.size, self.is_differenced = function, size, is_differenced

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        self.calls += 1
        with gil:
            x = np.empty(self.size)
            memcpy(address(x), at.x, self.size * sizeof(double))
            result, epsilon, self.hidden_size = self.function(x)
            if self.gives == VALUE:
                self.value_epsilon = epsilon
                return result
            memcpy(gradient, address(result), self.size * sizeof(double))
            self.gradient_epsilon = epsilon
        return 0
