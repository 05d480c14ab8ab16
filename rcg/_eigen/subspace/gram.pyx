"""Orthonormalise new vectors W against a basis V and each other, from inner products alone."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, sqrt

import numpy as np

ctypedef double complex complex_t
ctypedef fused number:
    double
    complex_t

cdef double LOST = 64 * DBL_EPSILON  # of a squared norm


def orthonormaliser(table):
    """`table` is [V W]ᴴBW. Return the combinations of [V W], and the least share of a squared norm
    that is left.

    This is Cholesky QR. Where a pivot is lost in rounding, the vector is only scaled up, and the
    next pass sees what remains of it. The share is NaN if a norm is not positive and finite.
    """
    weights = np.zeros_like(table)
    columns = np.array(table.T, order="C")
    if table.itemsize == 16:
        return weights, fill[complex_t](columns, weights)
    return weights, fill[double](columns, weights)


cdef inline number conjugate(number z) noexcept nogil:
    if number is double:
        return z
    else:
        return z.conjugate()


cdef inline double real(number z) noexcept nogil:
    if number is double:
        return z
    else:
        return z.real


cdef double fill(number[:, ::1] columns, number[:, ::1] weights) noexcept:
    """Column j becomes the coordinates of wⱼ in V and in the new vectors up to its own."""
    cdef Py_ssize_t count = columns.shape[0], old = columns.shape[1] - count, i, j, at
    cdef double least = 1, norm, pivot
    cdef number total
    cdef number* column
    cdef number* other
    cdef number* row
    for j in range(count):
        column = &columns[j, 0]
        norm = real(column[old + j])
        if not 0 < norm < INFINITY:
            return NAN
        for i in range(j + 1):
            other, total = &columns[i, 0], column[old + i]
            for at in range(old + i):
                total = total - conjugate(other[at]) * column[at]
            column[old + i] = total if i == j else total * max(real(other[old + i]), 0)
        pivot = real(column[old + j])
        least = min(least, pivot / norm)
        # The diagonal holds 1/√pivot, negated for a vector that the later ones must not lean on.
        column[old + j] = 1 / sqrt(max(pivot, LOST * norm)) * (1 if pivot > LOST * norm else -1)

    # Each row of the weights solves y·R = that row of [−VᴴBW; I].
    for at in range(old + count):
        row = &weights[at, 0]
        for j in range(max(at - old, 0), count):
            column = &columns[j, old]
            total = 1.0 if at - old == j else 0.0
            if at < old:
                total = -columns[j, at]
            for i in range(j):
                total = total - row[i] * column[i]
            row[j] = total * abs(real(column[j]))
    return least
