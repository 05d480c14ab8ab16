"""Products of an explicit matrix with several vectors, which read the matrix once for many."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

from rcg._kernels.dispatch cimport MAX_SUMS, Kernel
from rcg._kernels.panels cimport Stack, part_of, stack_of
from rcg._kernels.views cimport first_of, on_cache_line
from rcg._operators.operator cimport Operator
from rcg._runtime.pacer cimport Pacer
from rcg._runtime.team cimport Team

import numpy as np


cdef extern from "rcg/_operators/panel_product.h" nogil:
    ctypedef struct Arguments "rcg_panel_product":
        const int32_t* starts
        const int32_t* columns
        const double* values
        double scale
        double* panel
        Stack vectors
        Stack out
        int width

    const Kernel* INTERLEAVE "rcg_interleave"
    const Kernel* MULTIPLY "rcg_multiply_panel"


cdef extern from "rcg/_operators/dense_block.h" nogil:
    ctypedef struct DenseBlock "rcg_dense_block":
        const double* entries
        const double* vectors
        ptrdiff_t n
        ptrdiff_t items
        double* sums

    const Kernel* MULTIPLY_DENSE "rcg_multiply_dense_block"


cdef Py_ssize_t GRAIN = 256
cdef Py_ssize_t ROWS_PER_ITEM = 512, MOST_ITEMS = 16


@cython.boundscheck(False)  # a matrix may have no entries
def multiply_panels(
    const int32_t[::1] starts, const int32_t[::1] columns, values, double scale, vectors, out,
    Pacer pacer not None, double[::1] storage=None,
):
    """Set each row of `out` to scale·A·(that row of `vectors`), for sound CSR arrays.

    `storage` is from `panel_storage`. It saves the faults of fresh pages.
    """
    cdef const double[::1] entries = values.view(float)
    cdef Py_ssize_t rows = starts.shape[0] - 1, first
    cdef Stack sources = stack_of(vectors, rows), targets = stack_of(out, rows)
    if not (sources.count == targets.count and values.dtype == vectors.dtype == out.dtype):
        raise ValueError("The vectors do not match.")
    if storage is None:
        storage = panel_storage(rows)
    cdef double* panel = <double*>on_cache_line(&storage[0])
    cdef Arguments arguments = Arguments(
        &starts[0], &columns[0], &entries[0], scale, panel, sources, targets, 2
    )
    cdef Py_ssize_t width = 8 // sources.parts
    cdef double work
    for first in range(0, sources.count, width):
        arguments.vectors = part_of(sources, first, width)
        arguments.out = part_of(targets, first, width)
        arguments.width = 1 + (arguments.out.count * sources.parts > 4)
        work = (1 + arguments.width) * (8.0 * rows + entries.shape[0]) / 3
        with nogil:
            pacer.launch(INTERLEAVE, &arguments, rows, GRAIN, 2.5 * arguments.width * rows)
            pacer.launch(MULTIPLY, &arguments, rows, GRAIN, work)
        PyErr_CheckSignals()


def panel_storage(Py_ssize_t rows):
    return np.empty(8 * rows + 8)


def multiply_symmetric(
    const double[:, ::1] entries, double scale, const double[:, ::1] vectors, out,
    Pacer pacer not None,
):
    """As `multiply_panels`, for a real, dense and symmetric A."""
    cdef Py_ssize_t n = entries.shape[0], count = vectors.shape[0], first, width
    if not n == entries.shape[1] == vectors.shape[1]:
        raise ValueError("The vectors have the wrong length.")
    cdef Py_ssize_t items = min(2 * (n // ROWS_PER_ITEM // 2 + 1), MOST_ITEMS)
    panels = blank_panel((items + 1) * n).reshape(items + 1, n, 4)  # the vectors, then the sums
    cdef double[:, :, ::1] view = panels
    cdef DenseBlock block = DenseBlock(&entries[0, 0], &view[0, 0, 0], n, items, &view[1, 0, 0])
    for first in range(0, count, 4):
        width = min(4, count - first)
        panels[:] = 0
        panels[0, :, :width] = np.asarray(vectors[first:first + width]).T
        with nogil:
            pacer.launch(MULTIPLY_DENSE, &block, items, 1, 0.2 * n * n)
        np.multiply(np.add.reduce(panels[1:]).T[:width], scale, out=out[first:first + width])
        PyErr_CheckSignals()


def blank_panel(Py_ssize_t rows):
    """For four interleaved vectors. No row straddles two cache lines."""
    storage = np.empty(4 * rows + 8)
    return storage[-(storage.ctypes.data // 8) % 8:][:4 * rows].reshape(rows, 4)


def multiply_into(Operator operator not None, vector, out, Team team not None):
    """As `Operator.times`, for contiguous vectors of its own type."""
    cdef const double[::1] source = vector.view(float)
    cdef double[::1] target = out.view(float)
    cdef double unused[MAX_SUMS]
    if not source.shape[0] == target.shape[0] == operator.length:
        raise ValueError("The vectors have the wrong length.")
    with nogil:
        operator.apply(
            first_of(source), 0, first_of(source), <double*>first_of(target), team, unused
        )
