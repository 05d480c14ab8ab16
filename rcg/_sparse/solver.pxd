from rcg._kernels.panels cimport Stack


cdef class Solver:
    cdef readonly Py_ssize_t size, entries
    cdef readonly int parts
    cdef readonly int most_vectors  # that one pass over the factor solves

    # For up to `most_vectors`. `out` may be `vectors`. Any number of threads may call it at once.
    cdef int solve_stack(self, Stack vectors, Stack out, int threads) except -1 nogil
