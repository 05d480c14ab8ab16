"""Projections that keep an iterate orthogonal to given and to converged vectors."""

cimport cython

from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.level1 cimport ADD, DOT, Pair
from rcg._kernels.views cimport first_of

import numpy as np


@cython.final
cdef class Constraints:
    def __init__(self, vectors, mass_vectors, Team team):
        self.vectors, self.mass_vectors = vectors.view(float), mass_vectors.view(float)
        self.parts = 2 if vectors.dtype.kind == "c" else 1
        self.overlaps = np.empty(2 * len(vectors))
        self.team = team

    def use_first(self, Py_ssize_t count):
        if not 0 <= count <= self.vectors.shape[0]:
            raise ValueError(f"There is no room for {count} vectors.")
        self.count = count

    def clean(self, vector, bint is_residual=False):
        """Project a contiguous array in place."""
        cdef double[::1] entries = vector.view(float)
        if entries.shape[0] != self.vectors.shape[1]:
            raise ValueError("The vector has the wrong length.")
        if is_residual:
            self.project_residual(<double*>first_of(entries))
        else:
            self.project(<double*>first_of(entries))

    cdef int project(self, double* vector) except -1 nogil:
        self.remove(self.mass_vectors, self.vectors, vector)
        return 0

    cdef double project_residual(self, double* residual) except? -1 nogil:
        return self.remove(self.vectors, self.mass_vectors, residual)

    cdef double remove(
        self, double[:, ::1] measured, double[:, ::1] removed, double* target
    ) except? -1 nogil:
        cdef double sums[MAX_SUMS]
        cdef Pair pair = Pair(target, NULL, 0, self.parts - 1)
        cdef Py_ssize_t index, length = measured.shape[1]
        cdef double square = 0
        for index in range(self.count):
            pair.source = first_of(measured[index])
            self.team.sweep(DOT, &pair, length, sums)
            self.overlaps[2 * index], self.overlaps[2 * index + 1] = sums[0], sums[1]
        self.team.total(&self.overlaps[0], 2 * self.count)

        for index in range(self.count):
            pair.source = first_of(removed[index])
            pair.real, pair.imaginary = -self.overlaps[2 * index], -self.overlaps[2 * index + 1]
            self.team.sweep(ADD, &pair, length, sums)
            square += pair.real * pair.real + pair.imaginary * pair.imaginary
        return square
