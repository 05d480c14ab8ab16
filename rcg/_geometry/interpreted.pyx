"""A manifold that is written in Python, behind the compiled interface."""

from libc.math cimport isfinite

from rcg._geometry.geometry cimport Geometry, Point
from rcg._linalg.arrays cimport dot, scale

from rcg._points import as_scalar


cdef class InterpretedGeometry(Geometry):
    cdef object manifold

    def __init__(self, layout, manifold, bint has_plain_metric):
        super().__init__(layout)
        self.manifold, self.has_plain_metric = manifold, has_plain_metric
        self.reserve(self.size)

    cdef object scaled(self, double step, const double* u):
        scale(self.size, step, u, self.scratch)
        return self.layout.wrap(self.scratch)

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        if self.has_plain_metric:
            return dot(self.size, u, v)
        with gil:
            return as_scalar(
                self.manifold.inner_product(
                    self.layout.wrap(at.x), self.layout.wrap(u), self.layout.wrap(v)
                ),
                "The result of inner_product",
            )

    cdef int project(self, Point at, double* v) except -1 nogil:
        with gil:
            self.layout.read(
                self.manifold.projection(self.layout.wrap(at.x), self.layout.wrap(v)),
                v,
                "The result of projection",
            )
        return 0

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        with gil:
            self.layout.read(
                self.manifold.euclidean_to_riemannian_gradient(
                    self.layout.wrap(at.x), self.layout.wrap(g)
                ),
                g,
                "The result of euclidean_to_riemannian_gradient",
            )
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        with gil:
            self.layout.read(
                self.manifold.retraction(self.layout.wrap(start.x), self.scaled(step, u)),
                end.x,
                "The result of retraction",
            )
        return isfinite(dot(self.size, end.x, end.x))

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        with gil:
            self.layout.read(
                self.manifold.differentiated_retraction(
                    self.layout.wrap(start.x), self.scaled(step, u), self.layout.wrap(v)
                ),
                out,
                "The result of differentiated_retraction",
            )
        return 0
