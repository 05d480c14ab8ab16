from rcg._kernels.panels cimport Stack
from rcg._operators.operator cimport Operator
from rcg._runtime.pacer cimport Pacer
from rcg._runtime.team cimport Team


cdef class BlockProduct:
    cdef Operator operator
    cdef Team team
    cdef Pacer pacer, pacer_of_one
    cdef bint is_sparse, is_callback
    cdef Py_ssize_t fewest  # vectors that go through a sparse matrix together
    cdef object rows, storage
    cdef double work

    # out = scale·A·vector for each. They must not overlap.
    cdef int apply(self, Stack vectors, Stack out) except -1
