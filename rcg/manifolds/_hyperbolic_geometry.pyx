"""The Poincaré ball. Unless `is_strict`, NaN and infinity pass as any number does."""

from libc.math cimport NAN, isfinite
from scipy.linalg.cython_blas cimport ddot

from rcg._kernels.arrays cimport dot, scale
from rcg._kernels.blas cimport blas_int
from rcg.manifolds._geometry cimport Geometry, Point


cdef class BallGeometry(Geometry):
    """⟨u, v⟩ = 4uᵀv/(1 − ‖x‖²)², and R(u) is the Möbius sum x ⊕ w. The cache holds ‖x‖²."""

    cdef bint is_strict

    def __init__(self, layout, bint is_strict):
        super().__init__(layout)
        self.cache_size, self.has_plain_metric, self.is_strict = 1, False, is_strict
        self.reserve(self.size)

    cdef bint prepare(self, Point at) except -1 nogil:
        # By BLAS, as in NumPy's x @ x, so that a cost and the metric agree on where the rim is.
        cdef blas_int n = self.size, stride = 1
        at.cache[0] = ddot(&n, at.x, &stride, at.x, &stride)
        return not self.is_strict or isfinite(at.cache[0])

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        cdef double room = 1 - at.cache[0]
        return 4 * dot(self.size, u, v) / (room * room)

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        cdef double room = 1 - at.cache[0]
        scale(self.size, room * room / 4, g, g)
        return 0

    cdef double shorten(self, double room, double* u) noexcept nogil:
        """Replace the move u by w = u/divisor, and return the divisor."""
        cdef Py_ssize_t i
        cdef double divisor = room + dot(self.size, u, u) / (3 * room)
        for i in range(self.size):
            u[i] /= divisor
        return divisor

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        cdef Py_ssize_t i, n = self.size
        cdef double room = 1 - start.cache[0]
        cdef double* w = self.scratch
        scale(n, step, u, w)
        self.shorten(room, w)
        cdef double square = dot(n, w, w)
        cdef double denominator = 1 + 2 * dot(n, start.x, w) + start.cache[0] * square
        for i in range(n):
            end.x[i] = start.x[i] + room * (w[i] + square * start.x[i]) / denominator
        self.prepare(end)
        if end.cache[0] < 1:
            return True
        # So far out that rounding reaches the rim: the line search steps back from NaN.
        scale(n, NAN, end.x, end.x)
        return self.prepare(end)

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i, n = self.size
        cdef double room = 1 - start.cache[0]
        cdef double* x = start.x
        cdef double* w = self.scratch
        scale(n, step, u, w)
        cdef double bend = 2 * dot(n, w, v) / (3 * room)
        cdef double divisor = self.shorten(room, w)
        for i in range(n):
            out[i] = (v[i] - bend * w[i]) / divisor  # the rate of w
        cdef double square = dot(n, w, w), along = dot(n, w, out)
        cdef double denominator = 1 + 2 * dot(n, x, w) + start.cache[0] * square
        cdef double growth = 2 * (dot(n, x, out) + start.cache[0] * along) / denominator
        for i in range(n):
            out[i] = out[i] + 2 * along * x[i] - growth * (w[i] + square * x[i])
            out[i] = room * out[i] / denominator
        return 0
