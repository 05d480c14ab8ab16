"""Products and powers: each operation runs on every factor's share of the arrays."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.object cimport PyObject

from rcg.manifolds._geometry cimport Geometry, Point

from itertools import groupby

import numpy as np


cdef struct Factor:
    PyObject* geometry
    Py_ssize_t offset, cache_offset


cdef inline Point share(Point whole, Factor factor) noexcept nogil:
    return Point(whole.x + factor.offset, whole.cache + factor.cache_offset)


cdef class ProductGeometry(Geometry):
    """`parts`, one after another. A power names the same geometry many times."""

    cdef tuple parts  # keeps the factors' geometries alive
    cdef Factor* factors
    cdef Py_ssize_t count

    def __init__(self, layout, parts):
        cdef Geometry part
        cdef Py_ssize_t offset = 0
        super().__init__(layout)
        self.parts = tuple(parts)
        self.factors = <Factor*>PyMem_Calloc(len(self.parts), sizeof(Factor))
        if self.factors == NULL:
            raise MemoryError
        for part in self.parts:
            self.factors[self.count] = Factor(<PyObject*>part, offset, self.cache_size)
            self.count += 1
            offset += part.size
            self.cache_size += part.cache_size
            self.has_plain_metric &= part.has_plain_metric

    def __dealloc__(self):
        PyMem_Free(self.factors)

    def pieces(self):
        numbers, count = [], 0
        for part, copies in groupby(self.parts):
            own = part.pieces()
            firsts = count + (own.max() + 1) * np.arange(len(list(copies)) + 1)
            numbers.append((firsts[:firsts.size - 1, None] + own).ravel())
            count = firsts.max()
        return np.concatenate(numbers)

    cdef bint prepare(self, Point at) except -1 nogil:
        cdef Factor f
        for f in self.factors[:self.count]:
            if not (<Geometry>f.geometry).prepare(share(at, f)):
                return False
        return True

    cdef bint is_sound(self, Point at) noexcept nogil:
        cdef Factor f
        for f in self.factors[:self.count]:
            if not (<Geometry>f.geometry).is_sound(share(at, f)):
                return False
        return True

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil:
        cdef Factor f
        cdef double total = 0
        if self.has_plain_metric:
            return Geometry.inner(self, at, u, v)
        for f in self.factors[:self.count]:
            total += (<Geometry>f.geometry).inner(share(at, f), u + f.offset, v + f.offset)
        return total

    cdef int project(self, Point at, double* v) except -1 nogil:
        cdef Factor f
        for f in self.factors[:self.count]:
            (<Geometry>f.geometry).project(share(at, f), v + f.offset)
        return 0

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        cdef Factor f
        for f in self.factors[:self.count]:
            (<Geometry>f.geometry).to_gradient(share(at, f), g + f.offset)
        return 0

    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil:
        cdef Factor f
        for f in self.factors[:self.count]:
            if not (<Geometry>f.geometry).retract(
                share(start, f), step, u + f.offset, share(end, f)
            ):
                return False
        return True

    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil:
        cdef Factor f
        for f in self.factors[:self.count]:
            (<Geometry>f.geometry).differentiate(
                share(start, f), step, u + f.offset, share(end, f), v + f.offset, out + f.offset
            )
        return 0
