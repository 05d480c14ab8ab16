"""Entries of the Hermitian part of a sum of outer products, on a sparse pattern."""

cimport cython
from libc.stdint cimport int64_t

import numpy as np

ctypedef fused number:
    double
    double complex


def sampled(const int64_t[::1] rows, const int64_t[::1] columns, left, right):
    """Of herm(left·rightᴴ), at indices that must be in range. The factors have k columns."""
    dtype = np.result_type(left, right)
    first, second = np.hstack([left, right]) / 2, np.hstack([right, left]).conj()
    first, second = np.ascontiguousarray(first, dtype), np.ascontiguousarray(second, dtype)
    out = np.zeros(rows.shape[0], dtype)
    if first.size and dtype.kind == "c":
        fill[cython.doublecomplex](rows, columns, first, second, out)
    elif first.size:
        fill[double](rows, columns, first, second, out)
    return out


cdef int fill(
    const int64_t[::1] rows, const int64_t[::1] columns, number[:, ::1] first,
    number[:, ::1] second, number[::1] out,
) except -1:
    cdef Py_ssize_t at, j
    cdef number even, odd
    cdef number* u
    cdef number* v
    with nogil:
        for at in range(rows.shape[0]):
            u, v = &first[rows[at], 0], &second[columns[at], 0]
            even = odd = 0
            for j in range(0, first.shape[1], 2):
                even = even + u[j] * v[j]
                odd = odd + u[j + 1] * v[j + 1]
            out[at] = even + odd
    return 0
