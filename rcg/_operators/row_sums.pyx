"""The size of each row of an explicit matrix."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

import numpy as np

ctypedef fused index:
    int32_t
    int64_t


def sparse_row_sums(starts, columns, values, double scale):
    """Return Σⱼ|aᵢⱼ| and the diagonal of scale·A, from sound CSR arrays. |z| is |Re z| + |Im z|."""
    sums, diagonal = np.zeros(len(starts) - 1), np.zeros(len(starts) - 1)
    parts = 2 if values.dtype.kind == "c" else 1
    if starts.itemsize == 4:
        add_rows[int32_t](starts, columns, values.view(float), parts, scale, sums, diagonal)
    else:
        add_rows[int64_t](starts, columns, values.view(float), parts, scale, sums, diagonal)
    return sums, diagonal


@cython.boundscheck(False)
cdef void add_rows(
    const index[::1] starts, const index[::1] columns, const double[::1] values, Py_ssize_t parts,
    double scale, double[::1] sums, double[::1] diagonal,
) noexcept nogil:
    cdef Py_ssize_t row, entry
    cdef double total
    for row in range(sums.shape[0]):
        total = 0
        for entry in range(parts * starts[row], parts * starts[row + 1]):
            total += fabs(scale * values[entry])
        sums[row] = total
        for entry in range(starts[row], starts[row + 1]):
            if columns[entry] == row:
                diagonal[row] = scale * values[parts * entry]


@cython.boundscheck(False)
def dense_row_sums(const double[:, ::1] rows, double scale):
    """The same sums, where a complex entry is two doubles."""
    cdef double[::1] sums = np.empty(rows.shape[0])
    cdef Py_ssize_t row, entry
    cdef double total
    with nogil:
        for row in range(rows.shape[0]):
            total = 0
            for entry in range(rows.shape[1]):
                total += fabs(scale * rows[row, entry])
            sums[row] = total
    return sums.base
