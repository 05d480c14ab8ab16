"""A manifold that is written in Python, behind the compiled interface.

Its methods never receive NaN or infinity. Where an argument holds one, the result is NaN.
"""

from libc.math cimport NAN, isfinite

from rcg._kernels.arrays cimport all_finite, dot, scale
from rcg.manifolds._geometry cimport Geometry, Point

from rcg._points import as_scalar

cdef object NOT_CALLED = object()


cdef class InterpretedGeometry(Geometry):
    cdef object manifold

    def __init__(self, layout, manifold, bint has_plain_metric):
        super().__init__(layout)
        self.manifold, self.has_plain_metric = manifold, has_plain_metric
        self.reserve(self.size)

    cdef object call(self, str method, Point at, const double* u, const double* v):
        """Return method(x, u) or method(x, u, v), or NOT_CALLED if an argument is not finite."""
        if not (all_finite(self.size, at.x) and all_finite(self.size, u)):
            return NOT_CALLED
        if v == NULL:
            return getattr(self.manifold, method)(self.layout.wrap(at.x), self.layout.wrap(u))
        if not all_finite(self.size, v):
            return NOT_CALLED
        return getattr(self.manifold, method)(
            self.layout.wrap(at.x), self.layout.wrap(u), self.layout.wrap(v)
        )

    cdef int store(
        self, str method, Point at, const double* u, const double* v, double* out
    ) except -1:
        result = self.call(method, at, u, v)
        if result is NOT_CALLED:
            scale(self.size, NAN, u, out)
        else:
            self.layout.read(result, out, "The result of " + method)
        return 0

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        if self.has_plain_metric:
            return dot(self.size, u, v)
        with gil:
            result = self.call("inner_product", at, u, v)
            return NAN if result is NOT_CALLED else as_scalar(result, "The result of inner_product")

    cdef int project(self, Point at, double* v) except -1 nogil:
        with gil:
            return self.store("projection", at, v, NULL, v)

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        with gil:
            return self.store("euclidean_to_riemannian_gradient", at, g, NULL, g)

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        scale(self.size, step, u, self.scratch)
        with gil:
            self.store("retraction", start, self.scratch, NULL, end.x)
        return isfinite(dot(self.size, end.x, end.x))

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        scale(self.size, step, u, self.scratch)
        with gil:
            return self.store("differentiated_retraction", start, self.scratch, v, out)
