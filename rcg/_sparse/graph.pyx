"""The graph of a sparse pattern, in which rows that are alike share one vertex."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcmp

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

Graph = NamedTuple("Graph", [
    ("starts", object),      # of each vertex's neighbours, which do not include itself
    ("neighbours", object),
    ("weights", object),     # how many rows it stands for
    ("vertex_of", object),   # each row
])


def graph_of(terms):
    """Of the sum of these `Rows`. Vertices are numbered breadth first, for the cache's sake."""
    size = terms[0].size
    starts = np.arange(size + 1, dtype=np.int32)
    columns = starts[:size]  # the diagonal always counts
    for term in terms:
        starts, columns = merged_rows(starts, columns, term.starts, term.columns)
    if (first := first_alike(starts, columns)) is None:  # a stored zero may lack its mirror image
        mirror = sp.csc_array((np.ones(len(columns), bool), columns, starts), (size, size)).tocsr()
        starts, columns = merged_rows(
            starts, columns, mirror.indptr.astype(np.int32), mirror.indices.astype(np.int32)
        )
        first = first_alike(starts, columns)
    return quotient(starts, columns, first)


cdef merged_rows(
    const int32_t[::1] starts, const int32_t[::1] columns,
    const int32_t[::1] other_starts, const int32_t[::1] others,
):
    cdef Py_ssize_t size = starts.shape[0] - 1, row, a, b, a_end, b_end, count = 0
    if other_starts.shape[0] != size + 1:
        raise ValueError("The terms differ in size.")
    cdef int32_t[::1] merged_starts = np.zeros(size + 1, np.int32)
    cdef int32_t[::1] merged = np.empty(columns.shape[0] + others.shape[0], np.int32)
    cdef int32_t first, second
    with nogil:
        for row in range(size):
            a, a_end = starts[row], starts[row + 1]
            b, b_end = other_starts[row], other_starts[row + 1]
            while a < a_end and b < b_end:
                first, second = columns[a], others[b]
                merged[count] = min(first, second)
                a, b, count = a + (first <= second), b + (second <= first), count + 1
            while a < a_end:
                merged[count], a, count = columns[a], a + 1, count + 1
            while b < b_end:
                merged[count], b, count = others[b], b + 1, count + 1
            merged_starts[row + 1] = <int32_t>count
    if count > INT32_MAX:
        raise ValueError("A matrix with 2³¹ entries or more cannot be factorised.")
    return merged_starts.base, merged.base[:count]


cdef inline uint64_t scrambled(uint64_t number) noexcept nogil:
    number = (number + 1) * 0x9E3779B97F4A7C15ULL
    return number ^ number >> 29


cdef first_alike(const int32_t[::1] starts, const int32_t[::1] columns):
    """For each row, the first with the same pattern. Such rows are each other's neighbours.

    None if the pattern is not symmetric.
    """
    cdef Py_ssize_t size = starts.shape[0] - 1, row, at, length
    cdef int32_t[::1] first = np.arange(size, dtype=np.int32)
    cdef uint64_t[::1] hashes = np.empty(size, np.uint64)
    cdef uint64_t total, plain, asymmetry = 0
    cdef int32_t other
    with nogil:
        for row in range(size):
            total = plain = 0
            for at in range(starts[row], starts[row + 1]):
                total += scrambled(columns[at])
                plain += columns[at]
            hashes[row], length = total, starts[row + 1] - starts[row]
            asymmetry += total * row - plain * scrambled(row)  # (i, j) cancels (j, i)
            for at in range(starts[row], starts[row + 1]):
                other = columns[at]
                if other >= row:
                    break
                if hashes[other] == total and starts[other + 1] - starts[other] == length:
                    if memcmp(&columns[starts[other]], &columns[starts[row]], 4 * length) == 0:
                        first[row] = other
                        break
    return None if asymmetry else first.base


cdef quotient(const int32_t[::1] starts, const int32_t[::1] columns, const int32_t[::1] first):
    cdef Py_ssize_t size = first.shape[0], row, at, head, edges = 0, count = 0, found = 0, root = 0
    with nogil:
        for row in range(size):
            count += first[row] == row
    cdef int32_t[::1] vertex_of = np.full(size, -1, np.int32), queue = np.empty(count, np.int32)
    cdef int32_t[::1] weights = np.zeros(count, np.int32)
    cdef int64_t[::1] new_starts = np.zeros(count + 1, np.int64)
    cdef int32_t[::1] neighbours = np.empty(columns.shape[0], np.int32)
    cdef int32_t other
    with nogil:
        for head in range(count):
            while found == head:  # a new component
                if vertex_of[root] < 0 and first[root] == root:
                    vertex_of[root], queue[found], found = <int32_t>found, <int32_t>root, found + 1
                root += 1
            row = queue[head]
            for at in range(starts[row], starts[row + 1]):
                other = columns[at]
                if other == row or (count < size and first[other] != other):
                    continue
                if vertex_of[other] < 0:
                    vertex_of[other], queue[found], found = <int32_t>found, other, found + 1
                neighbours[edges], edges = vertex_of[other], edges + 1
            new_starts[head + 1] = edges
        for row in range(size):
            vertex_of[row] = vertex_of[first[row]]
            weights[vertex_of[row]] += 1
    return Graph(new_starts.base, neighbours.base[:edges], weights.base, vertex_of.base)
