"""Group the columns of a sparse Jacobian that share no row (Curtis, Powell and Reid, 1974)."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

import numpy as np


def colours_of(rows):
    """Give each column the first colour that none beside it has. `rows` is a CSR pattern."""
    columns = rows.tocsc()
    cdef const int32_t[::1] starts = rows.indptr.astype(np.int32)
    cdef const int32_t[::1] neighbours = rows.indices.astype(np.int32)
    cdef const int32_t[::1] column_starts = columns.indptr.astype(np.int32)
    cdef const int32_t[::1] column_rows = columns.indices.astype(np.int32)
    cdef Py_ssize_t count = rows.shape[1], column, a, b
    cdef int32_t[::1] colours = np.full(count, count, np.int32)
    cdef int32_t[::1] taken_for = np.full(count + 1, -1, np.int32)
    cdef int32_t colour
    for column in range(count):
        PyErr_CheckSignals()
        for a in range(column_starts[column], column_starts[column + 1]):
            for b in range(starts[column_rows[a]], starts[column_rows[a] + 1]):
                taken_for[colours[neighbours[b]]] = column
        colour = 0
        while taken_for[colour] == column:
            colour += 1
        colours[column] = colour
    return colours.base
