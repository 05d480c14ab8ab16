"""The interface of a cost or gradient, and those that are Python callables."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, fmax, isfinite, sqrt

from rcg._runtime.clock cimport now
from rcg.manifolds._geometry cimport Geometry, Point
from rcg.manifolds._layout cimport Layout

import numpy as np

from rcg._arrays import precision_of
from rcg._points import as_number
from rcg.manifolds._geometry import TangentSpace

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
        number = as_number(value, "The value of fun")
        self.value_epsilon = precision_of(number.dtype)
        return float(number.real.item())


cdef class PythonCost(PythonFunction):
    """A function whose value may be of complex type, if the imaginary part is only rounding."""

    cdef Geometry geometry
    cdef const double* x
    cdef double largest  # of the real parts so far

    def __init__(self, function, tuple args not None, Geometry geometry not None, Gives gives):
        super().__init__(function, args, geometry.layout, gives)
        self.geometry = geometry

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        self.x = at.x
        return PythonFunction.evaluate(self, at, gradient)

    cdef double read_value(self, object value) except? -1:
        cdef double real = PythonFunction.read_value(self, value)
        if PyFloat_Check(value) or not isfinite(real):
            return real
        number = as_number(value, "The value of fun")
        if number.dtype.kind != "c":
            return real
        cdef double imaginary = float(number.imag)
        if not isfinite(imaginary):
            return NAN
        # Rounding follows the terms that were summed, not their sum, which may be 0. So allow
        # half the digits, of the largest value that the cost is known to take.
        cdef double needed = fabs(imaginary) / sqrt(self.value_epsilon)
        self.largest = fmax(self.largest, fabs(real))
        if self.largest < needed:
            self.largest = fmax(self.largest, self.size_elsewhere())
        if self.largest < needed:
            raise TypeError(
                f"The value of fun must be real, but it is {complex(number):.6g}. If its real "
                "part is the cost, return that."
            )
        return real

    cdef double size_elsewhere(self) except -1:
        """Return |Re f| a step of the point's own length away, or 0 if there is none there."""
        x = self.layout.wrap(self.x)
        step = np.random.default_rng(0).standard_normal(self.layout.size)
        step *= (np.linalg.norm(self.layout.flatten(x, "x")) or 1) / np.linalg.norm(step)
        space = TangentSpace(self.geometry, x)
        tangent = space.projection(self.layout.unflatten(step))
        try:
            y = space.retraction(tangent)
        except ValueError:
            return 0
        self.calls += 1
        result = self.function(y, *self.args)
        value = as_number(result[0] if self.gives == BOTH else result, "The value of fun")
        cdef double size = fabs(float(value.real))
        return size if isfinite(size) else 0
