from libc.stdint cimport int32_t, int64_t

from rcg._runtime.watch cimport Watch
from rcg._sparse.assembly cimport Source
from rcg._sparse.front cimport Front, Kind
from rcg._sparse.pivoting cimport Pivot


cdef enum Failure:
    NONE, NO_PIVOT, NO_MEMORY, FOREIGN_ENTRY


cdef class Fronts:
    cdef Front* items
    cdef Pivot* pivots  # NULL for a Cholesky factor
    cdef Py_ssize_t count
    cdef Kind kind
    cdef readonly object order, places, scales
    cdef readonly double least_pivot  # of a Cholesky factor, against its row's diagonal entries

    cdef char* values
    cdef size_t value_bytes
    cdef int32_t[::1] rows
    cdef object memory

    # Only while it is factorising.
    cdef Source source
    cdef const int32_t[::1] first_places, child_starts, children, boundaries
    cdef const int64_t[::1] boundary_starts, value_starts
    cdef const int32_t[:, ::1] tasks
    cdef int32_t[:, ::1] local
    cdef double[:, ::1] tallies  # for each worker: bytes that delays have taken, and least pivot
    cdef double spare_bytes
    cdef Watch watch
    cdef Failure failure

    cdef void discard(self) noexcept
    cdef bint has_ended(self) noexcept nogil
    cdef void process(self, int32_t index, int worker, int threads) noexcept nogil
    cdef bint lay_out(self, int32_t index, int32_t delayed, int worker) noexcept nogil
    cdef bint invert_diagonal(self, Front* front, int worker) noexcept nogil
