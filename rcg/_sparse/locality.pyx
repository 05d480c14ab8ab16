"""Number rows so that neighbours lie close in memory, and find a vector problem's nodes."""

cimport cython
from libc.stdint cimport int32_t

import numpy as np

from rcg._sparse.band_order import breadth_first
from rcg._sparse.terms import Rows
from rcg._sparse.tree import inverse_of

WINDOWS, WINDOW = 8, 256   # of rows, that are sampled
LINE = 8                   # numbers in a line of the cache
SCATTERED = 0.3            # lines for each entry
WORTHWHILE = 0.6           # of the scatter that a new order leaves
BLOCK_SIZES = 6, 5, 4, 3, 2
# Of the entries in its blocks. A scalar problem on a mesh fills no more than a half.
FULL_BLOCKS = 0.58


def samples(matrix, order=None, Py_ssize_t multiple=1):
    """For some windows of consecutive rows, each entry's row in the window and its column."""
    size = min(WINDOW, matrix.size) // multiple * multiple
    for first in np.linspace(0, matrix.size - size, WINDOWS, dtype=int) // multiple * multiple:
        rows = np.arange(first, first + size) if order is None else order[first:first + size]
        starts = matrix.starts[rows]
        lengths = np.minimum(matrix.starts[rows + 1] - starts, WINDOW)
        offsets = np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
        yield np.repeat(np.arange(size), lengths), matrix.columns[offsets + np.arange(len(offsets))]


def distinct(numbers):
    return np.count_nonzero(np.diff(np.sort(numbers))) + (len(numbers) > 0)


def block_size(matrix):
    """The rows of a node, if each node's are consecutive and they couple as blocks; otherwise 1."""
    best, fullest = 1, FULL_BLOCKS
    for size in BLOCK_SIZES:
        if matrix.size % size == 0:
            entries = blocks = 0
            for rows, columns in samples(matrix, None, size):
                entries += len(rows)
                blocks += distinct(rows // size * np.int64(matrix.size) + columns // size)
            if entries > 1.05 * fullest * blocks * size**2:
                best, fullest = size, entries / (blocks * size**2)
    return best


def scatter(matrix, order=None, places=None):
    """The lines of a vector that a product reads for each entry, if its cache holds a window."""
    lines = entries = 0
    for _, columns in samples(matrix, order):
        entries += len(columns)
        lines += distinct((columns if order is None else places[columns]) // LINE)
    return lines / max(entries, 1)


def is_scattered(matrix):
    return scatter(matrix) >= SCATTERED


def local_order(matrix):
    """The row for each place, if that would make products much quicker. Nodes stay together."""
    before = scatter(matrix)  # the rows of a node share their lines, but each needs as many
    if before * BLOCK_SIZES[0] < SCATTERED or before * (block := block_size(matrix)) < SCATTERED:
        return None
    order = breadth_first(matrix)
    if block > 1:
        nodes = np.argsort(inverse_of(order).reshape(-1, block).min(axis=1))
        order = (block * nodes[:, None] + np.arange(block)).astype(np.int32).ravel()
    return order if scatter(matrix, order, inverse_of(order)) < WORTHWHILE * before else None


@cython.boundscheck(False)  # a matrix may have no entries
def permuted(matrix, const int32_t[::1] order):
    """`Rows` in that order. It is written column by column, which leaves the rows sorted."""
    cdef const int32_t[::1] starts = matrix.starts, columns = matrix.columns
    cdef const int32_t[::1] places = inverse_of(np.asarray(order))
    cdef const double[::1] values = matrix.values.view(float)
    cdef int32_t[::1] ends = np.zeros(order.shape[0] + 2, np.int32)
    cdef int32_t[::1] new_columns = np.empty(columns.shape[0], np.int32)
    cdef double[::1] new_values = np.empty(values.shape[0])
    cdef Py_ssize_t place, at, to, parts = matrix.values.itemsize // 8
    with nogil:
        for at in range(columns.shape[0]):
            ends[places[columns[at]] + 2] += 1
        for place in range(order.shape[0]):
            ends[place + 2] += ends[place + 1]
        for place in range(order.shape[0]):
            for at in range(starts[order[place]], starts[order[place] + 1]):
                to = ends[places[columns[at]] + 1]
                ends[places[columns[at]] + 1] += 1
                new_columns[to], new_values[parts * to] = place, values[parts * at]
                if parts == 2:
                    new_values[2 * to + 1] = -values[2 * at + 1]
    arrays = ends.base[:order.shape[0] + 1], new_columns.base
    return Rows(*arrays, new_values.base.view(matrix.values.dtype), matrix.scale)
