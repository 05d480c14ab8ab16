"""Unit vectors and unit columns: R(u) = (x + u)/‖x + u‖ and DR(u)[v] = (v − y·yᵀv)/‖x + u‖."""

from libc.math cimport INFINITY, sqrt

from rcg._kernels.arrays cimport (
    column_dots,
    combine,
    dot,
    invert_roots,
    reduce_columns,
    scale,
    scale_columns,
)
from rcg.manifolds._geometry cimport Geometry, Point

import numpy as np


cdef class SphereGeometry(Geometry):
    """The cache holds radius/‖x + u‖."""

    cdef double radius, curvature

    def __init__(self, layout, double radius):
        super().__init__(layout)
        self.cache_size, self.radius, self.curvature = 1, radius, 1 / (radius * radius)

    cdef int confine(self, double* v) except -1 nogil:
        """Project v on the linear space that holds the sphere."""
        return 0

    cdef int project(self, Point at, double* v) except -1 nogil:
        combine(self.size, 1, v, -self.curvature * dot(self.size, at.x, v), at.x, v)
        return self.confine(v)

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        combine(self.size, 1, start.x, step, u, end.x)
        self.confine(end.x)
        end.cache[0] = self.radius / sqrt(dot(self.size, end.x, end.x))
        scale(self.size, end.cache[0], end.x, end.x)
        return 0 < end.cache[0] < INFINITY

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef double along = self.curvature * dot(self.size, end.x, v)
        combine(self.size, end.cache[0], v, -end.cache[0] * along, end.x, out)
        return self.confine(out)


cdef class SubsphereGeometry(SphereGeometry):
    """The part of a sphere that is orthogonal to the orthonormal rows of the real `normals`."""

    cdef const double[:, ::1] normals

    def __init__(self, layout, double radius, normals):
        super().__init__(layout, radius)
        self.normals = normals

    cdef int confine(self, double* v) except -1 nogil:
        cdef const double* normal
        cdef Py_ssize_t i
        for i in range(self.normals.shape[0]):
            normal = &self.normals[i, 0]
            combine(self.size, 1, v, -dot(self.size, normal, v), normal, v)
        return 0


cdef class UnitRowsGeometry(Geometry):
    """Each `width` numbers in turn have norm 1. The cache holds 1/‖x + u‖ for each such row."""

    cdef Py_ssize_t width

    def __init__(self, layout, Py_ssize_t width):
        super().__init__(layout)
        self.width, self.cache_size = width, self.size // width

    def pieces(self):
        return np.arange(self.size) // self.width

    cdef int project(self, Point at, double* v) except -1 nogil:
        cdef Py_ssize_t row, first
        for row in range(self.cache_size):
            first = row * self.width
            reject(self.width, at.x + first, v + first, 1, v + first)
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        cdef Py_ssize_t row, i, width = self.width
        combine(self.size, 1, start.x, step, u, end.x)
        for row in range(self.cache_size):
            end.cache[row] = short_dot(width, end.x + row * width, end.x + row * width)
        if not invert_roots(self.cache_size, end.cache):
            return False
        for row in range(self.cache_size):
            for i in range(row * width, (row + 1) * width):
                end.x[i] *= end.cache[row]
        return True

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef Py_ssize_t row, first
        for row in range(self.cache_size):
            first = row * self.width
            reject(self.width, end.x + first, v + first, end.cache[row], out + first)
        return 0


cdef inline double short_dot(Py_ssize_t n, const double* u, const double* v) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += u[i] * v[i]
    return total


cdef inline void reject(
    Py_ssize_t n, const double* x, const double* v, double factor, double* out
) noexcept nogil:
    """out = factor·(v − x·xᵀv)"""
    cdef double along = short_dot(n, x, v)
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = factor * (v[i] - along * x[i])


cdef class ObliqueGeometry(Geometry):
    """The cache holds 1/‖x + u‖ for each column. A complex column is two real ones."""

    cdef Py_ssize_t rows, columns
    cdef bint is_complex

    def __init__(self, layout):
        super().__init__(layout)
        self.rows, self.is_complex = layout.shape[0], layout.is_complex
        self.columns = self.cache_size = self.size // self.rows
        self.reserve(self.columns)

    def pieces(self):
        return np.arange(self.size) % self.columns // (1 + self.is_complex)

    cdef void dots(self, const double* u, const double* v, double* sums) noexcept nogil:
        cdef Py_ssize_t j
        column_dots(self.rows, self.columns, u, v, sums)
        if self.is_complex:
            for j in range(0, self.columns, 2):
                sums[j] += sums[j + 1]
                sums[j + 1] = sums[j]

    cdef int project(self, Point at, double* v) except -1 nogil:
        self.dots(at.x, v, self.scratch)
        reduce_columns(self.rows, self.columns, v, self.scratch, at.x, NULL, v)
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        combine(self.size, 1, start.x, step, u, end.x)
        self.dots(end.x, end.x, end.cache)
        if not invert_roots(self.columns, end.cache):
            return False
        scale_columns(self.rows, self.columns, end.cache, end.x)
        return True

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        self.dots(end.x, v, self.scratch)
        reduce_columns(self.rows, self.columns, v, self.scratch, end.x, end.cache, out)
        return 0
