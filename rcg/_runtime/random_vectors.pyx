"""Repeatable random vectors, without the GIL. See random_vectors.pxd."""

cimport cython
from libc.math cimport frexp, isfinite, ldexp, round
from libc.stdint cimport int64_t

from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.level1 cimport FILL_RANDOM, Random
from rcg._kernels.views cimport first_of

import numpy as np


@cython.final
cdef class RandomVectors:
    def __init__(self, uint64_t key, Py_ssize_t rows, bint is_complex, Team team not None):
        cdef int parts = 2 if is_complex else 1
        self.key = key + parts * team.first_row
        self.length = parts * rows
        self.is_complex = is_complex
        self.team = team

    cdef void fill(self, double* out, const double* sizes) noexcept nogil:
        cdef Random arguments = Random(out, sizes, self.key)
        cdef double unused[MAX_SUMS]
        self.team.sweep(FILL_RANDOM, &arguments, self.length, unused)
        self.key += 2 * self.team.all_rows

    def depend_on(self, const double[:] numbers):
        """Jump to a stream that the sum of `numbers` selects, whatever its last few bits."""
        cdef double total = 0
        cdef int exponent
        cdef Py_ssize_t index
        for index in range(numbers.shape[0]):
            total += numbers[index]
        if isfinite(total):
            total = round(ldexp(frexp(total, &exponent), 36))
            self.key += <uint64_t>(<int64_t>total + exponent) * <uint64_t>0xD1342543DE82EF95ULL

    def draw(self):
        vector = np.empty(self.length)
        self.fill(<double*>first_of(vector), NULL)
        return vector.view(complex) if self.is_complex else vector
