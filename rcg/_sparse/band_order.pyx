"""An order with a narrow band, for the sum of one or two terms that come as `Rows`."""

from libc.stdint cimport int32_t

import numpy as np


def narrow_order(matrices):
    """Return an order of the rows with a narrow band, and the entries below each diagonal one.

    The orders are breadth-first, after Cuthill and McKee (1969). Each search starts where the last
    one ended. The third starts from that whole level, which cuts a beam into flat sections.
    """
    order = np.arange(len(matrices[0].starts) - 1, dtype=np.int32)
    best = order, heights_as_given(matrices)
    cdef Py_ssize_t last_level = 1
    for search in range(3):
        if best[1].max() <= 2:
            break
        order, heights, last_level = visit(matrices, order[::-1], last_level if search == 2 else 1)
        if heights.max() < best[1].max():
            best = order, heights
    return best


def breadth_first(matrix):
    """The rows in the order of one search."""
    return visit([matrix], np.arange(matrix.size, dtype=np.int32), 1)[0]


cdef heights_as_given(matrices):
    cdef const int32_t[::1] starts, columns
    cdef int32_t[::1] heights = np.zeros(len(matrices[0].starts) - 1, np.int32)
    cdef int32_t row, reach
    for matrix in matrices:
        starts, columns, reach = matrix.starts, matrix.columns, 0
        for row in range(heights.shape[0]):
            if starts[row + 1] > starts[row]:
                reach = max(reach, columns[starts[row + 1] - 1])
            heights[row] = max(heights[row], reach - row)
    return heights.base


cdef visit(matrices, const int32_t[:] roots, Py_ssize_t seeds):
    """Search from the first `seeds` roots together, and from later ones for what is left."""
    cdef const int32_t[::1] starts = matrices[0].starts, columns = matrices[0].columns
    last = matrices[len(matrices) - 1]
    cdef const int32_t[::1] more_starts = last.starts, more_columns = last.columns
    cdef Py_ssize_t size = roots.shape[0], found = 0, level_start = 0, level_end = 0, root = 0
    cdef Py_ssize_t head, at, has_more = len(matrices) > 1
    cdef int32_t row
    cdef int32_t[::1] order = np.empty(size + 1, np.int32), heights = np.empty(size, np.int32)
    cdef unsigned char[::1] is_new = np.ones(size, np.uint8)
    with nogil:
        for head in range(size):
            while found == head or root < seeds:
                found = meet(roots[root], &order[0], &is_new[0], found)
                root += 1
            if head == level_end:
                level_start, level_end = head, found
            row = order[head]
            for at in range(starts[row], starts[row + 1]):
                found = meet(columns[at], &order[0], &is_new[0], found)
            for at in range(more_starts[row], more_starts[row + has_more]):
                found = meet(more_columns[at], &order[0], &is_new[0], found)
            heights[head] = found - 1 - head
    return order.base[:size], heights.base, size - level_start


cdef inline Py_ssize_t meet(
    int32_t row, int32_t* order, unsigned char* is_new, Py_ssize_t found
) noexcept nogil:
    if not is_new[row]:
        return found
    is_new[row], order[found] = 0, row
    return found + 1
