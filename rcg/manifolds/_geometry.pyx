"""The compiled interface of a manifold, Euclidean space, and the way in from Python."""

from libc.math cimport isfinite
from libc.string cimport memcpy

from rcg._kernels.arrays cimport combine, dot
from rcg.manifolds._layout cimport Layout

import numpy as np


cdef class Geometry:
    def __init__(self, Layout layout not None):
        self.layout, self.size, self.has_plain_metric = layout, layout.size, True

    def pieces(self):
        """Number the entries from 0, so that no operation couples two of different numbers."""
        return np.arange(self.size) if type(self) is Geometry else np.zeros(self.size, np.intp)

    cdef int reserve(self, Py_ssize_t count) except -1:
        self.scratch_owner = np.empty(count)
        self.scratch = address(self.scratch_owner)
        return 0

    cdef bint prepare(self, Point at) except -1 nogil:
        return isfinite(dot(self.size, at.x, at.x))

    cdef bint is_sound(self, Point at) noexcept nogil:
        return True

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        return dot(self.size, u, v)

    cdef int project(self, Point at, double* v) except -1 nogil:
        return 0

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        return self.project(at, g)

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        combine(self.size, 1, start.x, step, u, end.x)
        return isfinite(dot(self.size, end.x, end.x))

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        memcpy(out, v, self.size * sizeof(double))
        return 0


cdef class TangentSpace:
    """A geometry at the point x, with checked arguments and fresh results.

    They have the form that `layout` gives, which by default is the user's.
    """

    cdef Geometry geometry
    cdef Layout layout
    cdef object memory
    cdef Point at, end
    cdef double* u
    cdef double* v
    cdef double* out

    def __init__(self, Geometry geometry not None, x, Layout layout=None):
        cdef Py_ssize_t size = geometry.size, point_size = size + geometry.cache_size
        self.geometry, self.layout = geometry, layout or geometry.layout
        self.memory = np.empty(2 * point_size + 3 * size)
        cdef double* first = address(self.memory)
        self.at = Point(first, first + size)
        self.end = Point(first + point_size, first + point_size + size)
        self.u = first + 2 * point_size
        self.v, self.out = self.u + size, self.u + 2 * size
        self.layout.read(x, self.at.x, "x")
        if not geometry.prepare(self.at):
            raise ValueError("x is not a point of the manifold.")

    def inner_product(self, u, v):
        self.layout.read(u, self.u, "u")
        self.layout.read(v, self.v, "v")
        return self.geometry.inner(self.at, self.u, self.v)

    def projection(self, v):
        self.layout.read(v, self.v, "v")
        self.geometry.project(self.at, self.v)
        return self.layout.wrap(self.v)

    def gradient(self, g):
        self.layout.read(g, self.v, "g")
        self.geometry.to_gradient(self.at, self.v)
        return self.layout.wrap(self.v)

    def retraction(self, u):
        self.retract(u)
        return self.layout.wrap(self.end.x)

    def differentiated_retraction(self, u, v):
        self.layout.read(v, self.v, "v")
        self.retract(u)
        self.geometry.differentiate(self.at, 1, self.u, self.end, self.v, self.out)
        return self.layout.wrap(self.out)

    cdef int retract(self, u) except -1:
        self.layout.read(u, self.u, "u")
        if not self.geometry.retract(self.at, 1, self.u, self.end):
            raise ValueError("Cannot retract: x and u must be finite, and u tangent and not huge.")
        return 0
