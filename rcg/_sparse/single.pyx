"""Scaled sparse matrices in single precision, and their panels. See single.h."""

cimport cython
from libc.math cimport fabs, hypot

from rcg._kernels.dispatch cimport Kernel
from rcg._kernels.views cimport on_cache_line

import numpy as np

from rcg._sparse.locality import is_scattered


cdef extern from "rcg/_sparse/single.h" nogil:
    enum:
        AHEAD "RCG_AHEAD"

    ctypedef struct Transfer "rcg_transfer":
        Stack vectors
        float* panel
        int width
        const double* row_scales
        const double* lane_scales

    const Kernel* LOAD "rcg_load_panel"
    const Kernel* STORE "rcg_store_panel"


cdef Py_ssize_t GRAIN = 256
# In floats. A load waits for a store that is a whole number of pages away, so panels are staggered.
cdef Py_ssize_t PAGE = 1024, STAGGER = 272
cdef Py_ssize_t NEAR = 8192  # rows of a panel that a core's own cache holds


@cython.final
cdef class SingleMatrix:
    """L·M·R for `Rows` M and diagonal L and R. Without R it is L·M·L, with the diagonal apart."""

    @cython.boundscheck(False)  # a matrix may have no entries
    def __init__(self, matrix, const double[::1] left, const double[::1] right=None):
        cdef const int32_t[::1] starts = matrix.starts, columns = matrix.columns
        cdef const double[::1] values = matrix.values.view(float)
        cdef float[::1] singles = np.empty(values.shape[0] + 1, np.float32)
        cdef double[::1] diagonal = np.zeros(left.shape[0])
        cdef double scale = matrix.scale, factor
        cdef Py_ssize_t row, at, parts = matrix.values.itemsize // 8
        cdef bint is_square = right is None
        right = left if is_square else right
        with nogil:
            for row in range(left.shape[0]):
                for at in range(starts[row], starts[row + 1]):
                    factor = scale * left[row] * right[columns[at]]
                    if columns[at] == row and is_square:
                        diagonal[row], factor = factor * values[parts * at], 0
                    singles[parts * at] = factor * values[parts * at]
                    singles[parts * at + parts - 1] = factor * values[parts * at + parts - 1]
        self.arrays, self.diagonal = (starts, columns, singles), diagonal.base
        self.size, self.entries = left.shape[0], values.shape[0]
        self.rows = SingleRows(&starts[0], &columns[0], &singles[0], NULL, 0)
        if is_square and self.size > NEAR and is_scattered(matrix):
            self.rows.fetch_until = columns.shape[0] - AHEAD - 1
        if is_square and columns.shape[0] == np.count_nonzero(diagonal):
            self.entries = 0

    def set_diagonal(self, diagonal):
        """A square matrix needs this before any product."""
        cdef const float[::1] singles = diagonal.astype(np.float32)
        self.single_diagonal, self.rows.diagonal = singles, &singles[0]

    cdef double work(self, int width) noexcept nogil:
        return (1 + width) * (0.6 * self.entries + 3 * self.size)


@cython.final
cdef class Panels:
    def __init__(self, Py_ssize_t count, Py_ssize_t rows, Py_ssize_t lanes):
        self.size = rows * lanes // PAGE * PAGE + PAGE + STAGGER
        self.storage = np.empty(count * self.size + 16, np.float32)

    cdef float* at(self, Py_ssize_t index) noexcept nogil:
        return <float*>on_cache_line(&self.storage[0]) + index * self.size


cdef void load(
    Stack vectors, const double* row_scales, const double* scales, float* panel, Pacer pacer
) noexcept nogil:
    cdef double[16] lane_scales
    cdef Py_ssize_t lane
    for lane in range(16):
        lane_scales[lane] = lane < vectors.count * vectors.parts
        if scales != NULL and lane_scales[lane]:
            lane_scales[lane] = scales[lane // vectors.parts]
    cdef Transfer transfer = Transfer(
        vectors, panel, width_for(vectors), row_scales, &lane_scales[0]
    )
    pacer.launch(LOAD, &transfer, vectors.rows, GRAIN, 12.0 * transfer.width * vectors.rows)


cdef void store(float* panel, const double* row_scales, Stack vectors, Pacer pacer) noexcept nogil:
    cdef Transfer transfer = Transfer(vectors, panel, width_for(vectors), row_scales, NULL)
    pacer.launch(STORE, &transfer, vectors.rows, GRAIN, 12.0 * transfer.width * vectors.rows)


@cython.boundscheck(False)
def weighted_row_sums(matrix, const double[::1] weights):
    """Σⱼ|mᵢⱼ|·weightsⱼ over j ≠ i, for `Rows`."""
    cdef const int32_t[::1] starts = matrix.starts, columns = matrix.columns
    cdef const double[::1] values = matrix.values.view(float)
    cdef double[::1] sums = np.empty(weights.shape[0])
    cdef Py_ssize_t row, at
    cdef bint is_complex = matrix.values.itemsize == 16
    cdef double total, size
    with nogil:
        for row in range(sums.shape[0]):
            total = 0
            for at in range(starts[row], starts[row + 1]):
                size = hypot(values[2 * at], values[2 * at + 1]) if is_complex else fabs(values[at])
                total += size * weights[columns[at]] * (columns[at] != row)
            sums[row] = total
    return abs(matrix.scale) * sums.base
