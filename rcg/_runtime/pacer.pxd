from rcg._kernels.dispatch cimport Kernel
from rcg._runtime.team cimport Team


cdef class Pacer:
    cdef Team team
    cdef int threads, product_threads  # while threads are on
    cdef bint threaded, is_fixed
    cdef int serial_steps
    cdef double last_time, next_attempt
    cdef double serial_seconds  # of one unit of work on one thread
    cdef double credit          # the seconds that threads have lately saved

    # Call once an iteration, with the clock's reading.
    cdef void tick(self, double time) noexcept nogil

    # Or let it run and time kernels of one kind. `work` is about the nanoseconds on one thread.
    cdef void launch(
        self, const Kernel* kernel, const void* arguments, Py_ssize_t length, Py_ssize_t grain,
        double work,
    ) noexcept nogil

    # Or run them on its team, and tell it when each began.
    cdef void time(self, double began, double work) noexcept nogil

    cdef void note(self, double time, double seconds, double work) noexcept nogil
    cdef void switch(self, bint threaded) noexcept nogil
