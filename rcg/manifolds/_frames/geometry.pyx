"""Orthonormal frames and their spans, with the retraction X + U = QR ↦ Q.

With W = VR⁻¹ and M = QᴴW, the derivative is W − QT. For frames T is the upper triangular matrix
with T + Tᴴ = M + Mᴴ; for spans T = M. Under a weight B, every Qᴴ is QᴴB.
"""

from libc.float cimport DBL_EPSILON
from libc.string cimport memcpy

from rcg._kernels.arrays cimport combine, dot
from rcg._kernels.blas cimport blas_int
from rcg._kernels.matrices cimport A_B, AH_B, invert_cholesky, multiply, symmetrise
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np

cdef enum:
    MAX_PASSES = 30  # each gains about seven digits of conditioning


cdef class FrameGeometry(Geometry):
    """The Stiefel manifold, or with `spans` the Grassmannian. The cache holds R⁻¹."""

    cdef blas_int n, p
    cdef bint is_complex, spans
    cdef double* square  # p × p
    cdef Py_ssize_t square_size

    def __init__(self, layout, bint spans):
        super().__init__(layout)
        self.n, self.p = layout.shape
        self.is_complex, self.spans = layout.is_complex, spans
        self.cache_size = self.square_size = self.size // self.n * self.p
        self.reserve(self.size + self.cache_size)
        self.square = self.scratch + self.size

    cdef void overlap(self, const double* x, const double* v) noexcept nogil:
        multiply(self.is_complex, AH_B, self.p, self.p, self.n, 1, x, v, 0, self.square)

    cdef void subtract(self, const double* x, double* v) noexcept nogil:
        multiply(self.is_complex, A_B, self.n, self.p, self.p, -1, x, self.square, 1, v)

    cdef void times(self, blas_int rows, double* a, const double* factor) noexcept nogil:
        multiply(self.is_complex, A_B, rows, self.p, self.p, 1, a, factor, 0, self.scratch)
        memcpy(a, self.scratch, self.size // self.n * rows * sizeof(double))

    cdef double* dual(self, Point at) noexcept nogil:
        """Return BX, which is X itself without a weight."""
        return at.x

    cdef int weigh(self, const double* v, double* out) except -1 nogil:
        """Compute out = Bv, if there is a weight."""
        return 0

    cdef int project(self, Point at, double* v) except -1 nogil:
        self.overlap(self.dual(at), v)
        if not self.spans:
            symmetrise(self.is_complex, self.p, 1, self.square)
        self.subtract(at.x, v)
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        # Cholesky QR is accurate for nearly orthonormal columns, which a short step leaves.
        # After a long one, repeat it until they are.
        cdef bint is_last
        cdef int passes
        combine(self.size, 1, start.x, step, u, end.x)
        for passes in range(MAX_PASSES):
            self.weigh(end.x, self.dual(end))
            self.overlap(self.dual(end), end.x)
            is_last = self.is_near_identity()
            if not is_last:
                self.shift()
            if not invert_cholesky(self.is_complex, self.p, self.square):
                return False
            self.times(self.n, end.x, self.square)
            if passes == 0:
                memcpy(end.cache, self.square, self.square_size * sizeof(double))
            else:
                self.times(self.p, end.cache, self.square)
            if is_last:
                if self.dual(end) != end.x:
                    self.times(self.n, self.dual(end), self.square)
                return True
        return False

    cdef bint is_near_identity(self) noexcept nogil:
        cdef Py_ssize_t i, stride = (self.p + 1) * (1 + self.is_complex)
        cdef double distance = self.p + dot(self.square_size, self.square, self.square)
        for i in range(self.p):
            distance -= 2 * self.square[i * stride]
        return distance <= 0.25  # ‖G − I‖²

    cdef void shift(self) noexcept nogil:
        """Lift the Gram matrix above its rounding error, so that it has a Cholesky factor."""
        cdef Py_ssize_t i, stride = (self.p + 1) * (1 + self.is_complex)
        for i in range(self.p):
            self.square[i * stride] *= 1 + 4 * DBL_EPSILON * self.size

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        multiply(self.is_complex, A_B, self.n, self.p, self.p, 1, v, end.cache, 0, out)
        self.overlap(self.dual(end), out)
        if not self.spans:
            self.fold_upwards()
        self.subtract(end.x, out)
        return 0

    cdef void fold_upwards(self) noexcept nogil:
        cdef Py_ssize_t width = 1 + self.is_complex, i, j
        symmetrise(self.is_complex, self.p, 1, self.square)
        for i in range(self.p):
            for j in range(self.p * width):
                if j < i * width:
                    self.square[i * self.p * width + j] = 0
                elif j > i * width:
                    self.square[i * self.p * width + j] *= 2


cdef class WeightedFrameGeometry(FrameGeometry):
    """XᴴBX = I, with ⟨U, V⟩ = tr(UᴴBV). The cache holds R⁻¹ and then BX."""

    cdef object weight
    cdef double* dense  # the entries of B, or null

    def __init__(self, layout, bint spans, weight):
        super().__init__(layout, spans)
        self.weight, self.has_plain_metric = weight, False
        self.cache_size += self.size
        if isinstance(weight.matrix, np.ndarray):
            self.dense = address(weight.matrix.ravel().view(float))

    cdef double* dual(self, Point at) noexcept nogil:
        return at.cache + self.square_size

    cdef int weigh(self, const double* v, double* out) except -1 nogil:
        if self.dense != NULL:
            multiply(self.is_complex, A_B, self.n, self.p, self.n, 1, self.dense, v, 0, out)
            return 0
        with gil:
            self.layout.read(self.weight.times(self.layout.wrap(v)), out, "The product with B")
        return 0

    cdef bint prepare(self, Point at) except -1 nogil:
        if not Geometry.prepare(self, at):
            return False
        self.weigh(at.x, self.dual(at))
        return True

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        self.weigh(v, self.scratch)
        return dot(self.size, u, self.scratch)

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        # B⁻¹(G − BX·M): the normal part goes first, so that the solve errs relative to the rest.
        self.overlap(at.x, g)
        if not self.spans:
            symmetrise(self.is_complex, self.p, 1, self.square)
        self.subtract(self.dual(at), g)
        with gil:
            self.layout.read(self.weight.solve(self.layout.wrap(g)), g, "The solve with B")
        return self.project(at, g)
