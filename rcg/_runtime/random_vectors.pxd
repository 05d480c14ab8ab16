from libc.stdint cimport uint64_t

from rcg._runtime.team cimport Team


cdef class RandomVectors:
    # A stream of random vectors that is the same for any number of threads and ranks.

    cdef uint64_t key
    cdef Py_ssize_t length
    cdef bint is_complex
    cdef Team team

    # Uniform entries in (−1, 1), or, unless it is NULL, `sizes` with random signs.
    cdef void fill(self, double* out, const double* sizes) noexcept nogil
