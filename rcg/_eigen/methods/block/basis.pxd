from rcg._eigen.methods.block.small cimport Small
from rcg._eigen.methods.block.tall cimport Store, TallProducts
from rcg._kernels.panels cimport Stack
from rcg._operators.operator cimport Operator
from rcg._operators.block_product cimport BlockProduct
from rcg._runtime.random_vectors cimport RandomVectors
from rcg._runtime.team cimport Team


cdef class Basis:
    # B-orthonormal vectors: first the constraints, then the locked pairs, and then the rest. It
    # outlives each method. The *free* rows after it hold the vectors that are about to join.

    cdef readonly Py_ssize_t fixed, size
    cdef readonly Py_ssize_t dimension  # of the space that the constraints leave
    cdef public list values, errors     # of the locked pairs
    cdef public Py_ssize_t starts       # random vectors whose descendants it still holds apart
    cdef int parts
    cdef Operator matrix, mass
    cdef BlockProduct by_matrix, by_mass
    cdef TallProducts tall
    cdef Team team
    cdef RandomVectors random
    cdef Store vectors
    cdef Store mass_images  # of them all if B is dear to multiply; otherwise None
    cdef Store normals      # B times the constraints
    cdef Store scratch
    cdef Stack newest_mass  # B times the vectors that joined last, until the next call

    cdef int reserve(self, Py_ssize_t capacity) except -1
    cdef Stack free(self, Py_ssize_t count) except *
    cdef Stack random_rows(self, Py_ssize_t count) except *  # the free ones, filled

    # B times these vectors, in `out`; or without B, the vectors themselves.
    cdef Stack times_mass(self, Stack vectors, Store out) except *
    cdef Stack mass_rows(self, Py_ssize_t first, Py_ssize_t count, Store out) except *

    # Orthonormalise the first free rows and add them, with random vectors for any that depend on
    # the others. Return how many joined, which is fewer only if the space is exhausted.
    cdef Py_ssize_t append(self, Py_ssize_t count, bint is_nearly_orthogonal=*) except -1
    cdef bint append_together(self, Py_ssize_t count, bint is_nearly_orthogonal) except -1
    cdef bint append_one(self, double least_share) except -1

    # Replace the vectors from `first` on by these combinations of them.
    cdef int rotate(self, Py_ssize_t first, Small weights) except -1
    cdef int swap(self, Py_ssize_t first, Py_ssize_t second) except -1

    # Take the constraints' multipliers out of residuals.
    cdef int project_residuals(self, Stack residuals) except -1

    # The eigenvalues and vectors of the upper triangle, the same on every rank.
    cdef double[::1] diagonalise(self, Small matrix)

    # Turn all but the constraints into Ritz vectors, and return their ascending values.
    cpdef rayleigh_ritz(self)
