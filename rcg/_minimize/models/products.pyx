"""Products of sparse matrices whose patterns stay, by Gustavson's method.

SciPy finds the pattern anew each time, and drops the entries that happen to be zero.
"""

from libc.stdint cimport int32_t, int64_t

import numpy as np


def product_pattern(left, right):
    """Return the row starts and the columns of left·right. A row's columns are in no order."""
    cdef const int32_t[::1] starts = left.indptr, inner = left.indices
    cdef const int32_t[::1] right_starts = right.indptr, right_columns = right.indices
    cdef int32_t[::1] seen = np.full(right.shape[1], -1, np.int32)
    cdef int32_t[::1] out_starts = np.zeros(left.shape[0] + 1, np.int32)
    cdef int32_t[::1] out = np.empty(2 * (left.nnz + right.shape[1]), np.int32)
    cdef Py_ssize_t row, width = right.shape[1]
    cdef int64_t a, b, count = 0
    cdef int32_t column
    for row in range(starts.shape[0] - 1):
        if count + width >= out.shape[0]:  # a full row writes once more, past its end
            if count + width >= 2**30:
                raise MemoryError("The product would have more than 2³⁰ entries.")
            out = np.resize(out.base, 2 * out.shape[0])
        for a in range(starts[row], starts[row + 1]):
            for b in range(right_starts[inner[a]], right_starts[inner[a] + 1]):
                column = right_columns[b]
                out[count] = column
                count += seen[column] != row
                seen[column] = row
        out_starts[row + 1] = count
    return out_starts.base, out.base[:count].copy()


def product_values(
    left, right, const int32_t[::1] out_starts not None, const int32_t[::1] columns not None
):
    """Return the values of left·right, on the pattern that `product_pattern` gave."""
    cdef const int32_t[::1] starts = left.indptr, inner = left.indices
    cdef const int32_t[::1] right_starts = right.indptr, right_columns = right.indices
    cdef const double[::1] values = left.data, right_values = right.data
    cdef double[::1] sums = np.zeros(right.shape[1]), out = np.empty(columns.shape[0])
    cdef Py_ssize_t row, a, b
    cdef double factor
    with nogil:
        for row in range(starts.shape[0] - 1):
            for a in range(starts[row], starts[row + 1]):
                factor = values[a]
                for b in range(right_starts[inner[a]], right_starts[inner[a] + 1]):
                    sums[right_columns[b]] += factor * right_values[b]
            for a in range(out_starts[row], out_starts[row + 1]):
                out[a], sums[columns[a]] = sums[columns[a]], 0
    return out.base
