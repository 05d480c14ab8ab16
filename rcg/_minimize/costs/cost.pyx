"""The interface of a cost or gradient, and those that are Python callables."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY

from rcg._runtime.clock cimport now
from rcg.manifolds._geometry cimport Point
from rcg.manifolds._layout cimport Layout

import numpy as np

from rcg._arrays import precision_of
from rcg._points import as_scalar

cdef double POLL_SECONDS = 0.02


cdef class Function:
    def __init__(self, Gives gives):
        self.gives, self.deadline = gives, INFINITY
        self.value_epsilon = self.gradient_epsilon = DBL_EPSILON

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        raise NotImplementedError

    cdef bint has_time(self) except -1 nogil:
        cdef double time = now()
        if time >= self.next_poll:
            self.next_poll = time + POLL_SECONDS
            with gil:
                PyErr_CheckSignals()
        return time < self.deadline


cdef class PythonFunction(Function):
    def __init__(self, function, tuple args not None, Layout layout not None, Gives gives):
        super().__init__(gives)
        self.function, self.args, self.layout = function, args, layout

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        self.calls += 1
        with gil:
            x = self.layout.wrap(at.x)
            result = self.function(x, *self.args) if self.args else self.function(x)
            if self.gives == VALUE:
                return self.read_value(result)
            value = 0.0
            if self.gives == BOTH:
                if not isinstance(result, (tuple, list)) or len(result) != 2:
                    raise TypeError("With jac=True, fun must return a pair (value, gradient).")
                value, result = result
                value = self.read_value(value)
            self.gradient_epsilon = self.layout.read(result, gradient, "The gradient")
            return value

    cdef double read_value(self, object value) except? -1:
        if PyFloat_Check(value):
            return PyFloat_AS_DOUBLE(value)
        number = as_scalar(value, "The value of fun")
        self.value_epsilon = precision_of(np.asarray(value).dtype)
        return number
