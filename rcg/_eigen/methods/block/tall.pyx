"""Stores of long vectors, their inner products and their combinations. See tall.pxd."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

from rcg._eigen.methods.block.small cimport zeros
from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.level1 cimport ADD, Pair
from rcg._kernels.panels cimport copy_stack, stack_of
from rcg._kernels.views cimport on_cache_line
from rcg._runtime.parallel cimport run

import numpy as np


cdef extern from "rcg/_eigen/methods/block/tall.h" nogil:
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
cdef Py_ssize_t LEAST_RELEASED = 2**20  # numbers


@cython.final
cdef class Store:
    def __init__(self, Py_ssize_t rows, int parts):
        self.all = Stack(NULL, rows, 0, parts)

    cdef int reserve(self, Py_ssize_t count, Py_ssize_t kept) except -1:
        if count <= self.all.count:
            return 0
        if not kept:
            self.array, self.all.count = None, 0
        wider = np.empty((count, self.all.rows), complex if self.all.parts == 2 else float)
        cdef Stack all = stack_of(wider, self.all.rows)
        copy_stack(self.rows(0, min(kept, self.all.count)), all)
        self.array, self.all = wider, all
        return 0

    cdef int shrink(self, Py_ssize_t count) except -1:
        if (self.all.count - count) * self.all.rows > LEAST_RELEASED:
            self.array.resize((count, self.all.rows), refcheck=False)
            self.all = stack_of(self.array, self.all.rows)
        return 0

    cdef Stack blank(self, Py_ssize_t count) except *:
        self.reserve(count, 0)
        return self.rows(0, count)


@cython.final
cdef class TallProducts:
    def __init__(self, Py_ssize_t rows, Pacer pacer not None, Team team not None):
        self.pacer, self.team, self.turned, self.scratch = pacer, team, Store(rows, 2), np.empty(8)

    cdef Small overlaps(self, Stack vectors, Stack others):
        cdef Small table = zeros(vectors.count, others.count, vectors.parts)
        cdef Py_ssize_t size = table.rows * table.columns * table.parts, item, at
        if size == 0:
            return table
        if vectors.parts == 2:  # Im vᴴw = Re vᴴ(−iw)
            others = with_turned_copies(others, self.turned.blank(2 * others.count))
        cdef Tall tall = describe(vectors, others)
        cdef Small shares = zeros(items_of(&tall), size, 1)
        tall.scratch = shares.entries
        self.launch(OVERLAPS, &tall)
        for item in range(shares.rows):
            for at in range(size):
                table.entries[at] += shares.entries[item * size + at]
        self.team.total(table.entries, size)
        return table

    cdef int combine(self, Small weights, Stack vectors, Stack out, bint subtracts=False) except -1:
        assert weights.rows == vectors.count and weights.columns == out.count
        if not (vectors.count and out.count):
            return 0
        cdef Tall tall = describe(vectors, out)
        cdef Py_ssize_t room = items_of(&tall) * out.count * out.parts * CHUNK + 8
        if self.scratch.shape[0] < room:
            self.scratch = np.empty(room)
        tall.scratch = <double*>on_cache_line(&self.scratch[0])
        tall.weights, tall.subtracts = weights.entries, subtracts
        return self.launch(COMBINE, &tall)

    cdef int launch(self, const Kernel* kernel, const void* arguments) except -1:
        cdef const Tall* tall = <const Tall*>arguments
        cdef double work = 0.1 * tall.length * (tall.count + 4) * (tall.other_count + 4)
        with nogil:
            self.pacer.launch(kernel, tall, items_of(tall), 1, work)
        return 0 if self.team.distributed else PyErr_CheckSignals()


cdef void subtract_multiples(const double* factors, Stack vectors, Stack out) noexcept nogil:
    cdef double unused[MAX_SUMS]
    cdef Py_ssize_t j, length = vectors.rows * vectors.parts
    cdef Pair pair
    for j in range(out.count):
        pair = Pair(out.entries + j * length, vectors.entries + j * length, -factors[j], 0)
        run(ADD, &pair, length, CHUNK, 1, unused)


cdef Stack with_turned_copies(Stack vectors, Stack out) noexcept nogil:
    cdef Py_ssize_t j, at, length = 2 * vectors.rows
    cdef double* source
    cdef double* target
    for j in range(vectors.count):
        source, target = vectors.entries + j * length, out.entries + 2 * j * length
        for at in range(0, length, 2):
            target[at], target[at + 1] = source[at], source[at + 1]
            target[length + at], target[length + at + 1] = source[at + 1], -source[at]
    return out


cdef Tall describe(Stack vectors, Stack others) noexcept nogil:
    cdef Py_ssize_t length = vectors.rows * vectors.parts
    cdef Py_ssize_t span = 2 * CHUNK * (length // (2 * CHUNK * MOST_ITEMS) + 1)
    return Tall(
        vectors.entries, others.entries, length, vectors.count, others.count, span, NULL, NULL,
        vectors.parts, False,
    )


cdef inline Py_ssize_t items_of(const Tall* tall) noexcept nogil:
    return (tall.length + tall.span - 1) // tall.span
