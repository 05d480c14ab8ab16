"""Inner products and linear combinations of the rows of C-contiguous arrays. See tall.h."""

cimport cython

from rcg._kernels.dispatch cimport MAX_SUMS, Kernel
from rcg._kernels.panels cimport Stack, stack_of
from rcg._kernels.level1 cimport ADD, Pair
from rcg._kernels.views cimport on_cache_line
from rcg._runtime.pacer cimport Pacer
from rcg._runtime.parallel cimport run

import numpy as np


cdef extern from "rcg/_eigen/subspace/tall.h" nogil:
    ctypedef struct Tall "rcg_tall":
        const double* vectors
        double* others
        ptrdiff_t length
        ptrdiff_t count
        ptrdiff_t other_count
        ptrdiff_t span
        double* scratch
        const double* weights
        int parts
        int subtracts

    enum:
        CHUNK "RCG_CHUNK"

    const Kernel* OVERLAPS "rcg_overlaps"
    const Kernel* COMBINE "rcg_combine"


cdef Py_ssize_t MOST_ITEMS = 16  # each has a table of its own, so that threads change no sum


@cython.final
cdef class TallProducts:
    cdef Pacer pacer
    cdef double[::1] scratch

    def __init__(self, Pacer pacer not None):
        self.pacer, self.scratch = pacer, np.empty(8)

    def overlaps(self, vectors, others):
        """Return this process's share of the table vᵢᴴwⱼ."""
        cdef bint is_complex = vectors.itemsize == 16
        if is_complex:  # Im vᴴw = Re vᴴ(−iw)
            others = np.stack([others, -1j * others], 1).reshape(2 * len(others), others.shape[1])
        cdef Tall tall = describe(vectors, others)
        tables = np.zeros((items_of(&tall), tall.count, tall.other_count))
        cdef double[:, :, ::1] view = tables
        if tables.size:
            tall.scratch = &view[0, 0, 0]
            self.launch(OVERLAPS, &tall)
        table = np.add.reduce(tables)
        return table.view(complex) if is_complex else table

    def combine(self, weights, vectors, out, bint subtracts=False):
        """Set outⱼ = Σ weights[i, j]·vectorsᵢ, or subtract that sum. `out` may overlap them."""
        cdef Tall tall = describe(vectors, out)
        if weights.shape != (tall.count, tall.other_count):
            raise ValueError("The weights have the wrong shape.")
        if not (tall.count and tall.other_count):
            return out
        cdef const double[:, ::1] table = np.ascontiguousarray(weights, vectors.dtype).view(float)
        cdef Py_ssize_t room = items_of(&tall) * (table.shape[1] + 3) * CHUNK + 8
        if self.scratch.shape[0] < room:
            self.scratch = np.empty(room)
        tall.scratch = <double*>on_cache_line(&self.scratch[0])
        tall.weights, tall.subtracts = &table[0, 0], subtracts
        self.launch(COMBINE, &tall)
        return out

    def subtract(self, const double[:] factors, vectors, out):
        """outⱼ −= factors[j]·vectorsⱼ"""
        cdef Tall tall = describe(vectors, out)
        cdef double unused[MAX_SUMS]
        cdef Py_ssize_t j, offset
        cdef Pair pair
        for j in range(min(tall.count, tall.other_count, factors.shape[0])):
            offset = j * tall.length
            pair = Pair(tall.others + offset, tall.vectors + offset, -factors[j], 0)
            run(ADD, &pair, tall.length, CHUNK, 1, unused)

    cdef void launch(self, const Kernel* kernel, const Tall* tall) noexcept:
        cdef double work = 0.1 * tall.length * (tall.count + 4) * (tall.other_count + 4)
        with nogil:
            self.pacer.launch(kernel, tall, items_of(tall), 1, work)


cdef Tall describe(vectors, others) except *:
    cdef Stack first = stack_of(vectors, vectors.shape[1]), second = stack_of(others, first.rows)
    if first.parts != second.parts:
        raise TypeError("Real and complex vectors cannot be mixed.")
    cdef Py_ssize_t length = first.rows * first.parts
    cdef Py_ssize_t span = 2 * CHUNK * (length // (2 * CHUNK * MOST_ITEMS) + 1)
    return Tall(
        first.entries, second.entries, length, first.count, second.count, span, NULL, NULL,
        first.parts, False,
    )


cdef inline Py_ssize_t items_of(const Tall* tall) noexcept nogil:
    return (tall.length + tall.span - 1) // tall.span
