"""The terms of a matrix for compiled code, and the scales that make its rows alike in size."""

cimport cython
from libc.math cimport INFINITY, fabs, frexp, ldexp

from rcg._kernels.views cimport first_of
from rcg._runtime.watch cimport Watch

import numpy as np

from rcg._sparse.terms import Dense

cdef int MOST_SWEEPS = 10  # each halves the orders of magnitude that are left


@cython.final
cdef class Summands:
    def __init__(self, terms):
        cdef const int32_t[::1] starts, columns
        cdef const double[::1] values
        cdef char[::1] items = np.zeros(len(terms) * sizeof(Summand), np.int8)
        self.items, self.memory = <Summand*>&items[0], (items, terms := tuple(terms))
        self.count, self.size = len(terms), terms[0].size
        self.parts = 2 if terms[0].values.dtype.kind == "c" else 1
        for index, term in enumerate(terms):
            if term.size != self.size or term.values.dtype != (float, complex)[self.parts - 1]:
                raise ValueError("The terms must be alike in size, and all real or all complex.")
            if not term.values.flags.forc:
                raise ValueError("The terms must be contiguous.")
            values = term.values.ravel("K").view(float)
            self.items[index] = Summand(NULL, NULL, first_of(values), term.scale, -1)
            if not isinstance(term, Dense):
                starts, columns = term.starts, term.columns
                self.items[index].starts = &starts[0]
                self.items[index].columns = <const int32_t*>columns._data
            elif not term.values.flags.c_contiguous:
                self.items[index].imaginary_sign = 1

    def diagonal_scales(self):
        """Powers of two that bring the diagonal of Σ|term| near 1. None if the sum's is < 0."""
        cdef double[::1] sizes = np.zeros(self.size)
        cdef double total, value, most = 0
        cdef Py_ssize_t row, index
        for row in range(self.size):
            total = 0
            for index in range(self.count):
                value = self.items[index].scale * diagonal_entry(&self.items[index], row, self)
                total, sizes[row] = total + value, sizes[row] + fabs(value)
            if not 0 <= total < INFINITY:
                return None
            most = max(most, sizes[row])
        for row in range(self.size):
            sizes[row] = inverse_root(sizes[row] or most)
        return sizes.base

    def balancing_scales(self, Watch watch not None):
        """Powers of two that bring the largest term in each row near 1 (Ruiz, 2001)."""
        cdef double[::1] scales = np.ones(self.size), steps = np.empty(self.size)
        cdef Py_ssize_t row
        cdef bint is_settled
        for _ in range(MOST_SWEEPS):
            is_settled = True
            with nogil:
                for row in range(self.size):
                    steps[row] = inverse_root(scales[row] * largest_in(self, row, &scales[0]))
                    is_settled &= 0.5 <= steps[row] <= 2
                    if row % 256 == 0 and watch.says_stop():
                        break
            watch.check()
            for row in range(self.size):
                scales[row] *= steps[row]
            if is_settled:
                break
        return scales.base


cdef inline double inverse_root(double size) noexcept nogil:
    """The power of two s for which s²·size is in [0.5, 2), or 1 if there is none."""
    cdef int exponent
    if not 0 < size < INFINITY:
        return 1
    frexp(size, &exponent)
    return ldexp(1, -((exponent + 2048) // 2 - 1024))


cdef inline double diagonal_entry(const Summand* term, Py_ssize_t row, Summands terms) noexcept:
    cdef int64_t at
    if term.starts == NULL:
        return term.values[row * (terms.size + 1) * terms.parts]
    for at in range(term.starts[row], term.starts[row + 1]):
        if term.columns[at] == row:
            return term.values[at * terms.parts]
    return 0


cdef double largest_in(Summands terms, Py_ssize_t row, const double* scales) noexcept nogil:
    cdef const Summand* term
    cdef double most = 0, size
    cdef int64_t at, first
    cdef Py_ssize_t index
    for index in range(terms.count):
        term = &terms.items[index]
        first = row_start(term, row, terms.size)
        for at in range(first, row_start(term, row + 1, terms.size)):
            size = fabs(term.values[at * terms.parts])
            if terms.parts == 2:
                size = max(size, fabs(term.values[2 * at + 1]))
            size *= fabs(term.scale) * scales[term.columns[at] if term.starts else at - first]
            most = max(most, size)
    return most
