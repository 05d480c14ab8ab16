"""Two models of hyperbolic space. In a ball that is not `is_strict`, NaN and infinity pass."""

from libc.math cimport NAN, isfinite, sqrt
from scipy.linalg.cython_blas cimport ddot

from rcg._kernels.arrays cimport combine, dot, scale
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


cdef class HyperboloidGeometry(Geometry):
    """x = (x₀, s), where s alone is free. R(u) = √(1 + ⟨u, u⟩)·x + u. The cache holds ‖s‖².

    Far out, Minkowski's form loses a factor x₀² to cancellation, so no formula here uses it.
    """

    cdef Py_ssize_t n

    def __init__(self, layout):
        super().__init__(layout)
        self.n, self.cache_size, self.has_plain_metric = self.size - 1, 1, False

    cdef bint prepare(self, Point at) except -1 nogil:
        at.cache[0] = dot(self.n, at.x + 1, at.x + 1)
        return isfinite(at.cache[0]) and at.x[0] > 0

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        # The part of a vector along s counts 1/x₀ of its length, and the rest counts in full.
        cdef double square = at.cache[0], height = sqrt(1 + square), total = 0
        cdef double shrink = 1 / (height * (1 + height))
        cdef double u_part = shrink * dot(self.n, at.x + 1, u + 1)
        cdef double v_part = shrink * dot(self.n, at.x + 1, v + 1)
        cdef Py_ssize_t i
        for i in range(1, self.size):
            total += (u[i] - u_part * at.x[i]) * (v[i] - v_part * at.x[i])
        return total

    cdef int project(self, Point at, double* v) except -1 nogil:
        v[0] = dot(self.n, at.x + 1, v + 1) / at.x[0]
        return 0

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        # The gradient with respect to s, times the inverse metric I + ssᵀ.
        combine(self.n, 1, g + 1, g[0] / at.x[0], at.x + 1, g + 1)
        combine(self.n, 1, g + 1, dot(self.n, at.x + 1, g + 1), at.x + 1, g + 1)
        return self.project(at, g)

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        cdef double growth = sqrt(1 + step * step * self.inner(start, u, u))
        combine(self.n, growth, start.x + 1, step, u + 1, end.x + 1)
        end.cache[0] = dot(self.n, end.x + 1, end.x + 1)
        end.x[0] = sqrt(1 + end.cache[0])
        return isfinite(end.x[0])

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef double growth = sqrt(1 + step * step * self.inner(start, u, u))
        combine(self.size, step * self.inner(start, u, v) / growth, start.x, 1, v, out)
        return self.project(end, out)
