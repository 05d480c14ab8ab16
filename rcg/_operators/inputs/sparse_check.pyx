"""One pass over CSR arrays that trusts nothing in them."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

from typing import NamedTuple

import numpy as np

ctypedef fused index_t:
    int32_t
    int64_t

cdef Py_ssize_t ENTRIES_PER_POLL = 1 << 21

Findings = NamedTuple("Findings", [
    ("in_range", bool),   # if not, the other fields mean nothing
    ("finite", bool),
    ("mirrored", bool),   # sorted, without duplicates, and exactly Hermitian
    ("magnitude", float),
    ("diagonal", np.ndarray),
])


cdef struct Tally:
    bint in_range, mirrored
    double magnitude
    double zero  # stays 0 unless a value is NaN or infinite


def inspect(starts, columns, values):
    """Examine the contiguous CSR arrays of a square matrix, with indices of one width."""
    parts = 2 if values.dtype.kind == "c" else 1
    doubles = values.view(np.float64)
    if starts.itemsize == 8:
        return inspect_typed[int64_t](starts, columns, doubles, parts, starts.copy())
    return inspect_typed[int32_t](starts, columns, doubles, parts, starts.copy())


cdef object inspect_typed(
    const index_t[::1] starts,
    const index_t[::1] columns,
    const double[::1] values,
    int parts,
    index_t[::1] cursors,
):
    cdef Py_ssize_t n = starts.shape[0] - 1, row, begin = 0, end
    cdef Tally tally = Tally(True, True, 0, 0)
    diagonal = np.zeros(n)
    cdef double[::1] diagonal_view = diagonal

    tally.in_range = starts[0] == 0 and starts[n] <= min(columns.shape[0], values.shape[0] // parts)
    for row in range(n):
        tally.in_range &= starts[row] <= starts[row + 1]
    while begin < n and tally.in_range:
        end = min(n, begin + <Py_ssize_t>(<double>n * ENTRIES_PER_POLL / (n + starts[n])) + 1)
        with nogil:
            inspect_rows(starts, columns, values, parts, cursors, diagonal_view, begin, end, &tally)
        begin = end
        PyErr_CheckSignals()
    return Findings(tally.in_range, tally.zero == 0, tally.mirrored, tally.magnitude, diagonal)


cdef inline int inspect_rows(
    const index_t[::1] starts,
    const index_t[::1] columns,
    const double[::1] values,
    int parts,
    index_t[::1] cursors,
    double[::1] diagonal,
    Py_ssize_t begin,
    Py_ssize_t end,
    Tally* result,
) except -1 nogil:
    # Walking the upper triangle by rows meets each row's lower entries in order, so one cursor a
    # row finds every mirror entry. By a row's own turn, its lower entries must all have been met.
    cdef Tally tally = result[0]
    cdef Py_ssize_t n = diagonal.shape[0], row, at, mirror, column, previous
    cdef double value, imaginary
    for row in range(begin, end):
        previous = row - 1
        for at in range(cursors[row], starts[row + 1]):
            column = columns[at]
            if not 0 <= column < n:
                result.in_range = False
                return 0
            tally.mirrored &= previous < column
            previous = column
            value = values[parts * at]
            imaginary = values[2 * at + 1] if parts == 2 else 0
            tally.zero += value * 0 + imaginary * 0
            tally.magnitude = max(tally.magnitude, max(fabs(value), fabs(imaginary)))

            mirror = cursors[column]
            if column == row:
                diagonal[row] = value
                tally.mirrored &= imaginary == 0
            elif (
                mirror < starts[column + 1]
                and columns[mirror] == row
                and values[parts * mirror] == value
                and (parts == 1 or values[2 * mirror + 1] == -imaginary)
            ):
                cursors[column] += 1
            else:
                tally.mirrored = False
    result[0] = tally
    return 0
