from rcg._kernels.panels cimport Stack
from rcg._runtime.pacer cimport Pacer
from rcg._sparse.single cimport Panels, SingleMatrix, SingleRows


cdef extern from "rcg/_sparse/cycle.h" nogil:
    ctypedef struct Sweep "rcg_sweep":
        SingleRows matrix
        const float* source
        const float* first
        const float* second
        float* out
        float a
        float b
        float c
        int width
        int parts


cdef class Level:
    # A matrix K of a hierarchy, with all that is coarser. Panels belong to SKS, whose eigenvalues
    # lie below 1. They have `width` registers in a row, or for 0 are one real vector.

    cdef SingleMatrix matrix, prolongator, restrictor, inverse
    cdef readonly Level coarser
    cdef readonly object scales  # the diagonal of S
    cdef readonly double top     # of the spectrum of SKS
    cdef float[3] weights        # of the smoother's steps
    cdef int degree, parts, width
    cdef Panels panels           # for its own use, and for the finer level's sides and solutions
    cdef Pacer pacer

    # Make room for panels of this width, on every level.
    cdef int prepare(self, int width) except -1

    # out ≈ (SKS)⁻¹·side, by a V-cycle that is Hermitian and definite.
    cdef void cycle(self, const float* side, float* out) noexcept nogil

    # The same with K itself, in place.
    cdef int solve(self, Stack vectors) except -1

    cdef void sweep(self, SingleMatrix matrix, Sweep sweep) noexcept nogil
    cdef void smooth(
        self, const float* side, const float* guess, float scale, float weight, float* out
    ) noexcept nogil
