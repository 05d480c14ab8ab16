"""Symmetric, skew-symmetric and positive definite matrices."""

from libc.string cimport memcpy

from rcg._kernels.arrays cimport combine, dot
from rcg._kernels.blas cimport blas_int
from rcg._kernels.matrices cimport A_B, A_BH, AH_B, Form, invert_cholesky, multiply, symmetrise
from rcg.manifolds._geometry cimport Geometry, Point


cdef class SymmetricGeometry(Geometry):
    """The linear space of matrices with Xᴴ = sign·X."""

    cdef blas_int n
    cdef bint is_complex
    cdef double sign

    def __init__(self, layout, double sign):
        super().__init__(layout)
        self.n, self.is_complex, self.sign = layout.shape[0], layout.is_complex, sign

    cdef int project(self, Point at, double* v) except -1 nogil:
        symmetrise(self.is_complex, self.n, self.sign, v)
        return 0


cdef class PositiveDefiniteGeometry(SymmetricGeometry):
    """⟨U, V⟩ = tr(X⁻¹UX⁻¹V) and R(U) = X + U + ½UX⁻¹U. The cache holds S, with X⁻¹ = SSᴴ."""

    def __init__(self, layout):
        super().__init__(layout, 1)
        self.cache_size, self.has_plain_metric = self.size, False
        self.reserve(3 * self.size)

    cdef void product(
        self, Form form, double alpha, const double* a, const double* b, double beta, double* c
    ) noexcept nogil:
        multiply(self.is_complex, form, self.n, self.n, self.n, alpha, a, b, beta, c)

    cdef void whiten(self, Point at, const double* u, double* out) noexcept nogil:
        self.product(A_B, 1, u, at.cache, 0, self.scratch)
        self.product(AH_B, 1, at.cache, self.scratch, 0, out)

    cdef bint prepare(self, Point at) except -1 nogil:
        memcpy(at.cache, at.x, self.size * sizeof(double))
        return invert_cholesky(self.is_complex, self.n, at.cache)

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        cdef double* white_u = self.scratch + self.size
        cdef double* white_v = white_u if u == v else white_u + self.size
        self.whiten(at, u, white_u)
        if u != v:
            self.whiten(at, v, white_v)
        return dot(self.size, white_u, white_v)

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        self.project(at, g)
        self.product(A_B, 1, at.x, g, 0, self.scratch)
        self.product(A_B, 1, self.scratch, at.x, 0, g)
        return self.project(at, g)

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        self.product(A_B, step, u, start.cache, 0, self.scratch)
        combine(self.size, 1, start.x, step, u, end.x)
        self.product(A_BH, 0.5, self.scratch, self.scratch, 1, end.x)
        self.project(end, end.x)
        return self.prepare(end)

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        # V + ½(UX⁻¹V + VX⁻¹U)
        self.product(A_B, step, u, start.cache, 0, self.scratch)
        self.product(A_B, 1, v, start.cache, 0, self.scratch + self.size)
        memcpy(out, v, self.size * sizeof(double))
        self.product(A_BH, 1, self.scratch, self.scratch + self.size, 1, out)
        return self.project(end, out)
