from rcg._solver.problem cimport Problem


cdef class Monitor:
    # The loop's link to the outside: limits, signals, the callback, progress and history.
    # One monitor can follow several runs of the loop; the count and the clock carry on.

    cdef readonly long long nit
    cdef long long maxiter
    cdef readonly object error  # what the callback or a signal handler raised
    cdef readonly bint was_called_off  # by the callback, even where the loop had ended anyway
    cdef long long visited      # the last iterate that the callback saw
    cdef double started, deadline, next_poll, next_display
    cdef object callback, display
    cdef bint has_callback, has_history
    cdef double[:, ::1] rows

    # Show the current iterate to the outside, and ask the problem to stop if a limit says so.
    cdef int visit(self, Problem problem) except -1 nogil

    # Write row `nit` of the history.
    cdef int record(
        self, Problem problem, double beta, double step, double transport_scale
    ) except -1 nogil

    cdef int call_out(self, Problem problem, double time) except -1 with gil
    cdef int grow(self) except -1 with gil
