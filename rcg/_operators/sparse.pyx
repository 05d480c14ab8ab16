"""A sparse Hermitian matrix in compressed rows, sliced for speed once a run has lasted."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport INT32_MAX
from libc.stdlib cimport calloc, free

from rcg._kernels.dispatch cimport MAX_SUMS, Kernel
from rcg._kernels.level1 cimport Shift, SingleShift
from rcg._kernels.views cimport first_of
from rcg._operators.operator cimport LATER, READY, Operator
from rcg._runtime.parallel cimport run
from rcg._runtime.team cimport Team

import numpy as np


cdef extern from "rcg/_operators/sparse.h" nogil:
    ctypedef struct Rows "rcg_csr":
        const void* starts
        const void* columns
        const double* values
        int wide
        int is_complex

    ctypedef struct Window "rcg_window":
        pass

    ctypedef struct Sparse "rcg_sparse":
        Rows rows
        Window** windows
        Window** windows_single
        double single_factor
        const void* shift
        ptrdiff_t first_row

    enum:
        WINDOW "RCG_WINDOW"
        BATCH "RCG_BATCH"

    const Kernel* MULTIPLY "rcg_multiply"
    const Kernel* MULTIPLY_SINGLE "rcg_multiply_single"
    const Kernel* CONVERT "rcg_convert"
    const Kernel* ROUND "rcg_round_windows"


# Converting costs about eight plain products, so a warm start or a trivial run should not pay it.
cdef long long PRODUCTS_BEFORE_SLICING = 3
# A large matrix is converted a part per product, so that signals and the clock are heard between.
cdef double ENTRIES_PER_CONVERSION = 4e6
cdef Py_ssize_t SMALL_ENTRIES = 10**6  # beyond the cache, a second layout gains little at first


@cython.final
cdef class SparseOperator(Operator):
    """Borrow CSR arrays that sparse_check.inspect has found sound and sorted."""

    cdef Sparse matrix
    cdef Py_ssize_t window_count
    cdef readonly object arrays  # starts, columns and values
    cdef object narrowed
    cdef readonly Py_ssize_t entries
    cdef readonly Py_ssize_t converted_rows
    cdef long long spared_products

    def __init__(self, starts, columns, values, double magnitude, diagonal):
        Operator.__init__(self, len(starts) - 1, values.dtype.kind == "c")
        self.arrays = starts, columns, values
        self.magnitude, self.diagonal = magnitude, diagonal
        self.entries = starts[self.rows]
        self.matrix.rows = Rows(
            address_of(starts), address_of(columns), first_of(values.view(np.float64)),
            starts.itemsize == 8, self.is_complex,
        )
        self.window_count = self.rows // WINDOW + 1
        self.matrix.windows = <Window**>calloc(2 * self.window_count, sizeof(Window*))
        if self.matrix.windows == NULL:
            raise MemoryError("There is not enough memory for the sparse matrix's index.")
        self.matrix.windows_single = self.matrix.windows + self.window_count

    @property
    def narrow_arrays(self):
        """With 32-bit indices, which must suffice, and nothing beyond the last entry."""
        if self.narrowed is None:
            starts, columns, values = self.arrays
            indices = (np.asarray(part, np.int32) for part in (starts, columns[:self.entries]))
            self.narrowed = *indices, values[:self.entries]
        return self.narrowed

    def __dealloc__(self):
        cdef Py_ssize_t window
        if self.matrix.windows != NULL:
            for window in range(2 * self.window_count):
                free(self.matrix.windows[window])
            free(self.matrix.windows)

    def expect_only(self, long long products):
        self.spared_products += products * (self.entries > SMALL_ENTRIES)

    @property
    def is_diagonal(self):
        return self.entries == self.rows

    @property
    def shared_entries(self):
        return self.entries * (1 + self.is_complex)

    cdef int multiply_and_shift(self, const Shift* shift, Team team, double* sums) except -1 nogil:
        cdef long long count = self.products - self.spared_products
        if count > PRODUCTS_BEFORE_SLICING and self.converted_rows < self.rows:
            self.convert_some(team)
        self.run_product(MULTIPLY, shift, team, sums)
        return 0

    cdef void run_product(
        self, const Kernel* kernel, const void* shift, Team team, double* sums
    ) noexcept nogil:
        self.matrix.shift = shift
        # Long rows come in smaller blocks, so that few of them can still be shared by threads.
        cdef Py_ssize_t grain = WINDOW if self.entries > 32 * self.rows else BATCH
        run(kernel, &self.matrix, self.rows, grain, team.product_threads, sums)

    @property
    def single_bytes(self):
        return None if self.rows > INT32_MAX else sizeof(float) * self.shared_entries

    def prepare_single(self, Team team not None, workers):
        cdef double unused[MAX_SUMS]
        if self.converted_rows < self.rows:
            return LATER
        if self.matrix.single_factor == 0:
            self.matrix.single_factor = fabs(self.scale)
            with nogil:
                run(ROUND, &self.matrix, self.window_count, 1, team.product_threads, unused)
        return READY

    cdef double single_size(self, double shift) noexcept nogil:
        return fabs(self.scale) * self.magnitude + fabs(shift)

    cdef void multiply_single(self, SingleShift* shift, Team team, double* sums) noexcept nogil:
        shift.scale /= self.matrix.single_factor
        self.run_product(MULTIPLY_SINGLE, shift, team, sums)

    cdef void convert_some(self, Team team) noexcept nogil:
        if self.rows > INT32_MAX:
            return
        cdef double unused[MAX_SUMS]
        cdef double share = ENTRIES_PER_CONVERSION / (self.entries + self.rows)
        cdef Py_ssize_t windows = <Py_ssize_t>(min(share, 1) * self.rows / WINDOW) + 1
        cdef Py_ssize_t rows = min(windows * WINDOW, self.rows - self.converted_rows)
        self.matrix.first_row = self.converted_rows
        run(CONVERT, &self.matrix, rows, WINDOW, team.product_threads, unused)
        self.converted_rows += rows


@cython.boundscheck(False)
cdef const void* address_of(indices) except? NULL:
    cdef const unsigned char[::1] view = indices.view(np.uint8)
    return &view[0]
