"""Orthonormalise new vectors W against a basis V and each other, from inner products alone."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, sqrt

from rcg._eigen.methods.block.small cimport complex_t, zeros

ctypedef fused number:
    double
    complex_t

cdef double LOST = 64 * DBL_EPSILON  # of a squared norm


cdef Small orthonormaliser(Small table, double* share):
    cdef Small weights = zeros(table.rows, table.columns, table.parts)
    cdef Small columns = zeros(table.columns, table.rows, table.parts)
    cdef Py_ssize_t i, j, count = table.columns, old = table.rows - count
    for i in range(table.rows):
        for j in range(count):
            columns.put(j, i, table.get(i, j))
    if table.parts == 2:
        share[0] = fill(<complex_t*>columns.entries, <complex_t*>weights.entries, old, count)
    else:
        share[0] = fill(columns.entries, weights.entries, old, count)
    return weights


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


cdef double fill(number* columns, number* weights, Py_ssize_t old, Py_ssize_t count) noexcept:
    """Column j becomes the coordinates of wⱼ in V and in the new vectors up to its own."""
    cdef Py_ssize_t size = old + count, i, j, at
    cdef double least = 1, norm, pivot
    cdef number total
    cdef number* column
    cdef number* other
    cdef number* row
    for j in range(count):
        column = columns + j * size
        norm = real(column[old + j])
        if not 0 < norm < INFINITY:
            return NAN
        for i in range(j + 1):
            other, total = columns + i * size, column[old + i]
            for at in range(old + i):
                total = total - conjugate(other[at]) * column[at]
            column[old + i] = total if i == j else total * max(real(other[old + i]), 0)
        pivot = real(column[old + j])
        least = min(least, pivot / norm)
        # The diagonal holds 1/√pivot, negated for a vector that the later ones must not lean on.
        column[old + j] = 1 / sqrt(max(pivot, LOST * norm)) * (1 if pivot > LOST * norm else -1)

    # Each row of the weights solves y·R = that row of [−VᴴBW; I].
    for at in range(old + count):
        row = weights + at * count
        for j in range(max(at - old, 0), count):
            column = columns + j * size + old
            total = 1.0 if at - old == j else 0.0
            if at < old:
                total = -columns[j * size + at]
            for i in range(j):
                total = total - row[i] * column[i]
            row[j] = total * abs(real(column[j]))
    return least
