"""A cost or gradient composed with a lift: f(φ(y))."""

from libc.math cimport NAN

from rcg._kernels.arrays cimport all_finite, scale
from rcg._minimize.costs.cost cimport VALUE, Function
from rcg.manifolds._geometry cimport Point, address
from rcg.manifolds._layout cimport Layout

import numpy as np


cdef class LiftedFunction(Function):
    cdef Function function
    cdef Layout layout, lifted_layout
    cdef object lift, memory
    cdef bint is_riemannian

    def __init__(
        self,
        Function function not None,
        Layout layout not None,
        lift,
        Layout lifted_layout not None,
        bint is_riemannian,
    ):
        super().__init__(function.gives)
        self.function, self.layout, self.is_riemannian = function, layout, is_riemannian
        self.lift, self.lifted_layout = lift, lifted_layout
        self.memory = np.empty(2 * layout.size)

    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil:
        cdef double* x
        cdef double* raw
        cdef double value
        with gil:
            x = address(self.memory)
            raw = x + self.layout.size
            y = self.lifted_layout.wrap(at.x)
            point = self.lift.down(y) if self.is_riemannian else self.lift.down_smoothly(y)
            self.layout.read(point, x, "x")
            if not all_finite(self.layout.size, x):
                if self.gives != VALUE:
                    scale(self.lifted_layout.size, NAN, at.x, gradient)
                return NAN
            self.calls += 1
            value = self.function.evaluate(Point(x, NULL), raw)
            self.value_epsilon = self.function.value_epsilon
            self.gradient_epsilon = self.function.gradient_epsilon
            self.hidden_size = self.function.hidden_size
            if self.gives != VALUE:
                with np.errstate(all="ignore"):
                    lifted = self.lift.pull_back(
                        y, point, self.layout.wrap(raw), self.is_riemannian
                    )
                self.lifted_layout.read(lifted, gradient, "The gradient")
        return value

    def gradient_below(self, y):
        """Return the gradient of f itself, at φ(y)."""
        flat, lifted = self.lifted_layout.flatten(y, "y"), np.empty(self.lifted_layout.size)
        self.evaluate(Point(address(flat), NULL), address(lifted))
        return self.layout.unflatten(self.memory[self.layout.size:])
