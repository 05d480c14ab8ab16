"""Pairs (L, R) of full rank, with ⟨(U, V), (U′, V′)⟩ = tr(UᵀU′·RᵀR) + tr(VᵀV′·LᵀL).

The solver moves among all such pairs. A cost that depends on LRᵀ alone has a horizontal gradient
anyway, and one that does not, such as a penalty on the factors, is still minimised correctly.
"""

from libc.string cimport memcpy

from rcg._kernels.arrays cimport combine, dot
from rcg._kernels.blas cimport blas_int
from rcg._kernels.matrices cimport A_B, A_BH, AH_B, invert_cholesky, multiply
from rcg.manifolds._geometry cimport Geometry, Point

cdef double WORST_CONDITION = 1e10  # of a Gram matrix: the gradient then keeps six digits


cdef class FactorGeometry(Geometry):
    """For each factor, the cache holds the other one's Gram matrix and then its inverse."""

    cdef blas_int rank
    cdef blas_int rows[2]
    cdef Py_ssize_t starts[2]
    cdef Py_ssize_t square

    def __init__(self, layout):
        super().__init__(layout)
        left, right = layout.parts
        self.rows[0], self.rank = left.shape
        self.rows[1] = right.shape[0]
        self.starts[0], self.starts[1] = 0, left.size
        self.square = <Py_ssize_t>self.rank * self.rank
        self.cache_size, self.has_plain_metric = 4 * self.square, False
        self.reserve(max(left.size, right.size))

    cdef bint prepare(self, Point at) except -1 nogil:
        cdef blas_int r = self.rank
        cdef double* factor
        cdef double* gram
        cdef int side
        for side in range(2):
            factor, gram = at.x + self.starts[side], at.cache + 2 * (1 - side) * self.square
            multiply(False, AH_B, r, r, self.rows[side], 1, factor, factor, 0, gram)
            memcpy(self.scratch, gram, self.square * sizeof(double))
            if not invert_cholesky(False, r, self.scratch):
                return False
            multiply(False, A_BH, r, r, r, 1, self.scratch, self.scratch, 0, gram + self.square)
        return True

    cdef bint is_sound(self, Point at) noexcept nogil:
        cdef double condition = 0  # Σ Gᵢᵢ·(G⁻¹)ᵢᵢ, which no scaling of the columns changes
        cdef Py_ssize_t i
        cdef double* entry
        for i in range(2 * self.rank):
            entry = at.cache + i // self.rank * 2 * self.square + i % self.rank * (self.rank + 1)
            condition += entry[0] * entry[self.square]
        return condition <= WORST_CONDITION

    cdef Py_ssize_t weigh(self, int side, const double* u, const double* weight) noexcept nogil:
        """Put one side of u, times `weight`, in the scratch memory. Return its size."""
        u += self.starts[side]
        multiply(False, A_B, self.rows[side], self.rank, self.rank, 1, u, weight, 0, self.scratch)
        return <Py_ssize_t>self.rows[side] * self.rank

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t count
        cdef int side
        for side in range(2):
            count = self.weigh(side, u, at.cache + 2 * side * self.square)
            total += dot(count, self.scratch, v + self.starts[side])
        return total

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        cdef Py_ssize_t count
        cdef int side
        for side in range(2):
            count = self.weigh(side, g, at.cache + (2 * side + 1) * self.square)
            memcpy(g + self.starts[side], self.scratch, count * sizeof(double))
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        combine(self.size, 1, start.x, step, u, end.x)
        return self.prepare(end)
