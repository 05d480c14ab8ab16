"""An orthonormal basis of each piece's tangent space, for any metric.

The map K from Euclidean to Riemannian gradients is BBᵀ for every such basis B. So B is a Cholesky
factor of K, with pivoting, and its pivot rows form a triangle.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.stdint cimport int32_t

import numpy as np

# A piece keeps its pivots while they have this share of the largest, so its basis turns smoothly.
cdef double STICKY = 0.1


def factorise_pieces(
    const double[:, ::1] images not None,
    const int32_t[::1] members not None,
    const int32_t[::1] member_starts not None,
    const int32_t[::1] coordinate_starts not None,
    const int32_t[::1] row_starts not None,
    int32_t[::1] pivots not None,
):
    """Return the values of B in compressed rows, and update `pivots`, which index `members`.

    images[j] is K times the vector that holds a 1 in the j-th member of every piece.
    """
    cdef double[::1] values = np.zeros(row_starts[row_starts.shape[0] - 1] + 1)
    cdef double[::1] left = np.empty(images.shape[0])  # the diagonal, as far as it is left
    cdef Py_ssize_t piece, first, size, column, i, k, pivot, kept
    cdef double largest, root, entry
    cdef double* row
    cdef double* pivot_row
    with nogil:
        for piece in range(member_starts.shape[0] - 1):
            first, size = member_starts[piece], member_starts[piece + 1] - member_starts[piece]
            largest = 0
            for i in range(size):
                left[i] = images[i, members[first + i]]
                largest = max(largest, left[i])
            for column in range(coordinate_starts[piece + 1] - coordinate_starts[piece]):
                pivot, kept = 0, pivots[coordinate_starts[piece] + column] - first
                for i in range(size):
                    if left[i] > left[pivot]:
                        pivot = i
                if kept >= 0 and left[kept] >= STICKY * left[pivot]:
                    pivot = kept
                pivots[coordinate_starts[piece] + column] = first + pivot
                if not left[pivot] > 4 * size * DBL_EPSILON * largest:
                    continue  # the metric has degenerated, and the column stays zero
                root, pivot_row = sqrt(left[pivot]), &values[row_starts[members[first + pivot]]]
                for i in range(size):
                    row = &values[row_starts[members[first + i]]]
                    entry = images[pivot, members[first + i]]
                    for k in range(column):
                        entry -= row[k] * pivot_row[k]
                    row[column] = entry / root
                    left[i] -= row[column] * row[column]
                left[pivot] = 0
    return values.base[:values.shape[0] - 1]


def solve_triangles(
    const double[::1] values not None,
    const int32_t[::1] row_starts not None,
    const int32_t[::1] coordinate_starts not None,
    const int32_t[::1] pivot_rows not None,
    const double[::1] v not None,
):
    """Return the c with Bc = v, for a tangent v."""
    cdef double[::1] c = np.zeros(pivot_rows.shape[0])
    cdef Py_ssize_t piece, first, j, k
    cdef const double* row
    cdef double entry
    for piece in range(coordinate_starts.shape[0] - 1):
        first = coordinate_starts[piece]
        for j in range(first, coordinate_starts[piece + 1]):
            row, entry = &values[row_starts[pivot_rows[j]]], v[pivot_rows[j]]
            for k in range(first, j):
                entry -= row[k - first] * c[k]
            if row[j - first] != 0:
                c[j] = entry / row[j - first]
    return c.base
