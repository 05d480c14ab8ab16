from rcg._runtime.team cimport Team


cdef class Pacer:
    cdef Team team
    cdef int threads, product_threads  # while threads are on
    cdef bint threaded
    cdef int serial_steps
    cdef double last_time, next_attempt
    cdef double serial_seconds  # of one iteration on one thread
    cdef double credit          # the seconds that threads have lately saved

    # Call once an iteration, with the clock's reading.
    cdef void tick(self, double time) noexcept nogil
    cdef void switch(self, bint threaded) noexcept nogil
