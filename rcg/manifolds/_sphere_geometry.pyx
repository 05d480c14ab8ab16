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


cdef class SphereGeometry(Geometry):
    """The cache holds 1/‖x + u‖."""

    def __init__(self, layout):
        super().__init__(layout)
        self.cache_size = 1

    cdef int project(self, Point at, double* v) except -1 nogil:
        combine(self.size, 1, v, -dot(self.size, at.x, v), at.x, v)
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        combine(self.size, 1, start.x, step, u, end.x)
        end.cache[0] = 1 / sqrt(dot(self.size, end.x, end.x))
        scale(self.size, end.cache[0], end.x, end.x)
        return 0 < end.cache[0] < INFINITY

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        combine(self.size, end.cache[0], v, -end.cache[0] * dot(self.size, end.x, v), end.x, out)
        return 0


cdef class ObliqueGeometry(Geometry):
    """The cache holds 1/‖x + u‖ for each column. A complex column is two real ones."""

    cdef Py_ssize_t rows, columns
    cdef bint is_complex

    def __init__(self, layout):
        super().__init__(layout)
        self.rows, self.is_complex = layout.shape[0], layout.is_complex
        self.columns = self.cache_size = self.size // self.rows
        self.reserve(self.columns)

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
