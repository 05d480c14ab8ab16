cdef class Watch:
    cdef object is_overdue, error
    cdef unsigned long owner  # the thread that made it
    cdef double next_look
    cdef bint is_stopped

    # Cheap, and for any thread. On the owner's it runs signal handlers and reads the time limit.
    cdef bint says_stop(self) noexcept nogil
    cdef void look(self) noexcept with gil

    # Raise what stopped the work, if anything did.
    cpdef check(self)
