from libc.stdint cimport int32_t

from rcg._kernels.panels cimport Stack
from rcg._sparse.multifrontal cimport Fronts


cdef extern from "rcg/_sparse/sweeps.h" nogil:
    ctypedef struct Panel "rcg_panel":
        const void* values
        const int32_t* rows
        int32_t width
        int32_t height


cdef class Solver:
    cdef Fronts fronts
    cdef Panel* panels
    cdef const int32_t[:, ::1] tasks  # a run of panels, and then a run of slots, for each
    cdef const int32_t[::1] top       # the panels above them
    cdef const int32_t[::1] places    # of each row
    cdef const int32_t[::1] origins   # the place that each slot stands for
    cdef const double[::1] scales
    cdef object memory
    cdef readonly Py_ssize_t size, panel_count, entries
    cdef readonly int parts
    cdef readonly int most_vectors    # that one pass over the factor solves

    # For up to `most_vectors`. `out` may be `vectors`. Any number of threads may call it at once.
    cdef int solve_stack(self, Stack vectors, Stack out, int threads) except -1 nogil
