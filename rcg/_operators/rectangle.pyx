"""Products of a real rectangular matrix S with the rows of arrays, four at a time."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

from rcg._kernels.dispatch cimport Kernel
from rcg._runtime.pacer cimport Pacer

import numpy as np

from rcg._operators.block_kernels import blank_panel


cdef extern from "rcg/_operators/rectangle.h" nogil:
    ctypedef struct Arguments "rcg_rectangle":
        const int32_t* starts
        const int32_t* indices
        const void* values
        int is_single
        ptrdiff_t rows
        ptrdiff_t columns
        ptrdiff_t items
        double scale
        const double* x
        double* y
        double* z

    const Kernel* MULTIPLY "rcg_multiply_rectangle"


cdef Py_ssize_t MOST_ITEMS = 8  # each has sums of its own, so that threads change no result
cdef Py_ssize_t ENTRIES_PER_SUM = 32  # that an item needs, to outweigh clearing and adding those


@cython.final
cdef class Rectangle:
    """S is a C-contiguous array, or a sound CSR matrix with 32-bit indices and some entries.

    It holds doubles or singles. Sums are in double either way.
    """

    cdef Arguments arguments
    cdef object matrix, x, y, z
    cdef Pacer pacer
    cdef double work

    def __init__(self, matrix, Pacer pacer not None):
        cdef const int32_t[::1] starts, indices
        self.matrix, self.pacer = matrix, pacer
        if isinstance(matrix, np.ndarray):
            values = matrix.reshape(-1)
            self.work = 0.3 * values.shape[0]
        else:
            values, starts, indices = matrix.data, matrix.indptr, matrix.indices
            self.arguments.starts, self.arguments.indices = &starts[0], &indices[0]
            self.work = values.shape[0]
        cdef Py_ssize_t rows = matrix.shape[0], columns = matrix.shape[1], items = 1
        while items < MOST_ITEMS and 2 * items * ENTRIES_PER_SUM * columns <= values.shape[0]:
            items *= 2
        self.arguments.values, self.arguments.items = <void*><size_t>values.ctypes.data, items
        self.arguments.is_single = values.itemsize == 4
        self.arguments.rows, self.arguments.columns = rows, columns
        self.x, self.y = blank_panel(columns), blank_panel(rows)
        self.z = blank_panel(items * columns).reshape(items, columns, 4)

    def multiply(self, vectors, double scale, bint is_transposed, bint comes_back):
        """By M = scale·S, or by its transpose; and if it `comes_back`, then by the other one."""
        source = self.y if is_transposed else self.x
        target = self.x if is_transposed != comes_back else self.y
        out = np.empty((len(vectors), len(target)))
        for first in range(0, len(vectors), 4):
            width = min(4, len(vectors) - first)
            for lane in range(4):
                source[:, lane] = vectors[first + lane] if lane < width else 0
            if is_transposed:
                self.launch(scale, False, True)
            if comes_back or not is_transposed:
                self.launch(scale, True, comes_back and not is_transposed)
            out[first:first + width] = target.T[:width]
            PyErr_CheckSignals()
        return out

    cdef int launch(self, double scale, bint forth, bint back) except -1:
        """Forth is y = Mx, and back is x = Mᵀy."""
        cdef double[:, ::1] x = self.x, y = self.y
        cdef double[:, :, ::1] z = self.z
        cdef Arguments arguments = self.arguments
        arguments.scale, arguments.y = scale, &y[0, 0]
        arguments.x = &x[0, 0] if forth else NULL
        arguments.z = &z[0, 0, 0] if back else NULL
        if back:
            self.z.fill(0)
        with nogil:
            self.pacer.launch(MULTIPLY, &arguments, arguments.items, 1, self.work)
        if back:
            np.add.reduce(self.z, out=self.x)
            self.x *= scale
        return 0
