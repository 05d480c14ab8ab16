"""The small dense matrices of a block, on SciPy's BLAS and LAPACK. See small.pxd."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport isfinite
from libc.string cimport memcpy
from scipy.linalg cimport cython_lapack as lapack

from rcg._kernels.blas cimport blas_int, matrix_product
from rcg._kernels.panels cimport Stack, array_of

from contextlib import nullcontext

import numpy as np

from rcg._eigen.errors import NotFiniteError
from rcg._runtime.blas_threads import one_blas_thread

cdef double LEAST_THREADED = 3e4  # multiplications, below which no BLAS would use threads
cdef object ANY_THREADS = nullcontext()


cdef Small zeros(Py_ssize_t rows, Py_ssize_t columns, int parts):
    cdef Small matrix = Small.__new__(Small)
    matrix.rows, matrix.columns, matrix.parts = rows, columns, parts
    matrix.entries = <double*>PyMem_Calloc(rows * columns * parts + 1, sizeof(double))
    if matrix.entries == NULL:
        raise MemoryError("There is not enough memory for the projected matrix.")
    return matrix


cdef threads_for(double multiplications):
    return one_blas_thread if multiplications >= LEAST_THREADED else ANY_THREADS


@cython.final
cdef class Small:
    def __dealloc__(self):
        PyMem_Free(self.entries)

    cdef Small part(self, Py_ssize_t row, Py_ssize_t rows, Py_ssize_t column, Py_ssize_t columns):
        cdef Small part = zeros(rows, columns, self.parts)
        cdef Py_ssize_t i, width = max(min(columns, self.columns - column), 0)
        for i in range(min(rows, self.rows - row)):
            memcpy(
                part.entries + i * columns * self.parts,
                self.entries + ((row + i) * self.columns + column) * self.parts,
                8 * width * self.parts,
            )
        return part

    cdef void paste(self, Small part, Py_ssize_t row, Py_ssize_t column) noexcept:
        cdef Py_ssize_t i
        for i in range(part.rows):
            memcpy(
                self.entries + ((row + i) * self.columns + column) * self.parts,
                part.entries + i * part.columns * self.parts,
                8 * part.columns * self.parts,
            )

    cdef Small chosen_columns(self, const Py_ssize_t[::1] indices):
        cdef Small part = zeros(self.rows, indices.shape[0], self.parts)
        cdef Py_ssize_t i, j
        for i in range(part.rows):
            for j in range(part.columns):
                part.put(i, j, self.get(i, indices[j]))
        return part

    cdef Small times(self, Small other, bint is_adjoint=False):
        cdef Py_ssize_t rows = self.columns if is_adjoint else self.rows
        cdef Small product = zeros(rows, other.columns, self.parts)
        if rows and other.rows and other.columns:
            with threads_for(<double>rows * other.rows * other.columns):
                matrix_product(
                    self.parts == 2, is_adjoint, False, rows, other.columns, other.rows, 1,
                    self.entries, other.entries, 0, product.entries,
                )
        return product

    cdef double[::1] diagonalise(self):
        cdef blas_int n = self.rows, failed = 0, i, j
        cdef blas_int room = 2 * n * n + 70 * n + 1, integer_room = 5 * n + 3
        cdef double[::1] values = np.empty(n)
        if n == 0:
            return values
        cdef double total = 0
        for i in range(n * n * self.parts):
            total += 0 * self.entries[i]
        if not isfinite(total):
            raise NotFiniteError
        cdef Small work = zeros(2 * self.parts - 1, room, 1), integers = zeros(1, integer_room, 1)
        # LAPACK sees the conjugate matrix, and writes each vector where we have a row.
        with threads_for(<double>n * n * n), nogil:
            if self.parts == 2:
                lapack.zheevd(
                    "V", "L", &n, <complex_t*>self.entries, &n, &values[0],
                    <complex_t*>work.entries, &room, work.entries + 2 * room, &room,
                    <blas_int*>integers.entries, &integer_room, &failed,
                )
            else:
                lapack.dsyevd(
                    "V", "L", &n, self.entries, &n, &values[0], work.entries, &room,
                    <blas_int*>integers.entries, &integer_room, &failed,
                )
        if failed:
            raise NotFiniteError
        cdef complex_t upper
        for i in range(n):
            for j in range(i, n):
                upper = self.get(i, j)
                self.put(i, j, self.get(j, i).conjugate())
                self.put(j, i, upper.conjugate())
        return values

    cdef int orthonormalise(self) except -1:
        """LAPACK sees the transpose, so its LQ is our QR."""
        cdef blas_int m = self.columns, n = self.rows, room = 64 * m, failed = 0
        cdef Small work = zeros(1, room + m, self.parts)
        cdef double* factors = work.entries + room * self.parts
        with threads_for(<double>m * m * n):
            if self.parts == 2:
                lapack.zgelqf(
                    &m, &n, <complex_t*>self.entries, &m, <complex_t*>factors,
                    <complex_t*>work.entries, &room, &failed,
                )
                lapack.zunglq(
                    &m, &n, &m, <complex_t*>self.entries, &m, <complex_t*>factors,
                    <complex_t*>work.entries, &room, &failed,
                )
            else:
                lapack.dgelqf(&m, &n, self.entries, &m, factors, work.entries, &room, &failed)
                lapack.dorglq(&m, &n, &m, self.entries, &m, factors, work.entries, &room, &failed)
        return 0

    cdef array(self):
        return array_of(Stack(self.entries, self.columns, self.rows, self.parts))
