from rcg._eigen.methods.block.small cimport Small
from rcg._kernels.dispatch cimport Kernel
from rcg._kernels.panels cimport Stack
from rcg._runtime.pacer cimport Pacer
from rcg._runtime.team cimport Team


cdef class Store:
    # Room for long vectors. To enlarge it spoils every Stack that was taken from it.

    cdef object array
    cdef Stack all

    # The first `kept` vectors stay.
    cdef int reserve(self, Py_ssize_t count, Py_ssize_t kept) except -1

    # Keep only so many, where the rest is worth giving back.
    cdef int shrink(self, Py_ssize_t count) except -1

    # The first `count`, with any contents.
    cdef Stack blank(self, Py_ssize_t count) except *

    cdef inline Stack rows(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef double* entries = self.all.entries + first * self.all.rows * self.all.parts
        return Stack(entries, self.all.rows, count, self.all.parts)


cdef class TallProducts:
    cdef Pacer pacer
    cdef Team team
    cdef Store turned
    cdef double[::1] scratch

    # The table of vᵢᴴwⱼ, summed over the ranks.
    cdef Small overlaps(self, Stack vectors, Stack others)

    # outⱼ = Σ weights[i, j]·vectorsᵢ, or outⱼ minus that sum. `out` may overlap the vectors.
    cdef int combine(self, Small weights, Stack vectors, Stack out, bint subtracts=*) except -1

    cdef int launch(self, const Kernel* kernel, const void* arguments) except -1


# outⱼ −= factors[j]·vectorsⱼ
cdef void subtract_multiples(const double* factors, Stack vectors, Stack out) noexcept nogil
