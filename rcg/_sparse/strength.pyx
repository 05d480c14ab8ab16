"""The strong links between the nodes of a matrix, along which multigrid may coarsen."""

cimport cython
from libc.math cimport fabs, hypot
from libc.stdint cimport int32_t

import numpy as np
import scipy.sparse as sp

cdef double STRONG = 0.3     # of the mean link, at the end where that is less
cdef double NEGLIGIBLE = 1e-4  # of its rows, which the smoother then solves by itself


@cython.boundscheck(False)  # a matrix may have no entries
def strong_links(matrix, const double[::1] scales, Py_ssize_t block):
    """For CSR, or BSR with square blocks, that the scales bring to rows of size 1.

    A block is measured by its diagonal, which links like unknowns.
    """
    cdef const int32_t[::1] starts = np.asarray(matrix.indptr, np.int32)
    cdef const int32_t[::1] columns = np.asarray(matrix.indices, np.int32)
    cdef const double[::1] values = np.ascontiguousarray(matrix.data).ravel().view(float)
    cdef Py_ssize_t nodes = starts.shape[0] - 1, parts = matrix.dtype.itemsize // 8
    cdef Py_ssize_t node, other, at, i, entry, count = 0
    cdef float[::1] sizes = np.zeros(columns.shape[0], np.float32)
    cdef double[::1] bounds = np.zeros(nodes)
    cdef int32_t[::1] new_starts = np.zeros(nodes + 1, np.int32)
    cdef int32_t[::1] links = np.empty(columns.shape[0] + 1, np.int32)
    cdef double size
    with nogil:
        for node in range(nodes):
            for at in range(starts[node], starts[node + 1]):
                other = columns[at]
                for i in range(block if other != node else 0):
                    entry = (at * block * block + i * (block + 1)) * parts
                    size = fabs(values[entry]) if parts == 1 else hypot(
                        values[entry], values[entry + 1]
                    )
                    sizes[at] += size * scales[block * node + i] * scales[block * other + i]
                bounds[node] += sizes[at]
            bounds[node] *= STRONG / max(starts[node + 1] - starts[node] - 1, 1)
        for node in range(nodes):
            for at in range(starts[node], starts[node + 1]):
                links[count] = columns[at]
                count += sizes[at] > NEGLIGIBLE and (
                    sizes[at] > bounds[node] or sizes[at] > bounds[columns[at]]
                )
            new_starts[node + 1] = count
    arrays = np.ones(count, np.int8), links.base[:count], new_starts.base
    return sp.csr_array(arrays, (nodes, nodes))
