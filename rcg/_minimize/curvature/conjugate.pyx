"""Linear conjugate gradients with the Hessian. See conjugate.pxd."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from rcg._kernels.arrays cimport combine, scale
from rcg._minimize.curvature.hessian cimport Hessian
from rcg._minimize.preconditioner cimport Preconditioner
from rcg.manifolds._geometry cimport address

import numpy as np

# In a space this small the residuals are kept orthogonal, so that the solve ends within as many
# steps as there are dimensions, whatever the conditioning. In a larger one that would cost more
# than the products do.
SMALL_SPACE = 400
cdef double CLEAR_OF_DOUBT = 8


cdef class ConjugateDirections:
    def __init__(self, Hessian hessian not None, Preconditioner preconditioner not None):
        self.hessian, self.preconditioner = hessian, preconditioner
        self.geometry, self.at = hessian.objective.geometry, hessian.objective.here.at
        cdef Py_ssize_t size = self.geometry.size
        self.capacity = size if size <= SMALL_SPACE else 0
        self.memory = np.empty((5 + 2 * self.capacity) * size)
        self.solution = address(self.memory)
        self.residual, self.z = self.solution + size, self.solution + 2 * size
        self.direction, self.product = self.solution + 3 * size, self.solution + 4 * size
        self.basis = self.solution + 5 * size
        if preconditioner.is_identity:
            self.z = self.residual

    cdef int start(self, const double* b) except -1 nogil:
        cdef size_t memory = self.geometry.size * sizeof(double)
        self.steps = 0
        memset(self.solution, 0, memory)
        memcpy(self.residual, b, memory)
        self.precondition()
        memcpy(self.direction, self.z, memory)
        return 0

    cdef bint measure(self) except -1 nogil:
        self.length = sqrt(self.inner(self.direction, self.direction))
        if not 0 < self.length < INFINITY:
            return False
        self.hessian.times(self.direction, self.length, self.product)
        self.curvature = self.hessian.curvature + self.shift
        if self.shift != 0:
            combine(self.geometry.size, 1, self.product, self.shift, self.direction, self.product)
        return CLEAR_OF_DOUBT * self.hessian.doubt < self.curvature < INFINITY

    cdef bint advance(self) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size, j
        cdef double old_square = self.square, overlap
        cdef double step = old_square / self.length / self.length / self.curvature
        cdef double* earlier
        combine(size, 1, self.solution, step, self.direction, self.solution)
        combine(size, 1, self.residual, -step, self.product, self.residual)
        self.steps += 1
        for j in range(min(self.steps, self.capacity)):
            earlier = self.basis + 2 * j * size
            overlap = self.inner(self.residual, earlier + size)
            combine(size, 1, self.residual, -overlap, earlier, self.residual)
        self.precondition()
        if not 0 < self.square < INFINITY:
            return False
        combine(size, 1, self.z, self.square / old_square, self.direction, self.direction)
        return True

    cdef int precondition(self) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        cdef double* kept = self.basis + 2 * self.steps * size
        self.geometry.project(self.at, self.residual)
        if self.z != self.residual:
            self.preconditioner.apply(self.at, self.residual, self.z)
        self.square = self.inner(self.residual, self.z)
        if self.steps < self.capacity:
            memcpy(kept, self.residual, size * sizeof(double))
            scale(size, 1 / self.square, self.z, kept + size)
        return 0

    cdef double inner(self, const double* u, const double* v) except? -1 nogil:
        return self.geometry.inner(self.at, u, v)

    cdef object copy(self, double factor, const double* v):
        flat = np.empty(self.geometry.size)
        scale(self.geometry.size, factor, v, address(flat))
        return flat
