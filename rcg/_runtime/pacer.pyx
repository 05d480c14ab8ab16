"""Use threads only while they pay.

Threads that wait on each other are many times slower than one when the cores are busy with other
work. The kernels give the same bits either way, so a run is free to time both and choose.
"""

cimport cython
from libc.math cimport INFINITY, fmax, fmin

cdef int SERIAL_STEPS = 6         # enough to time one thread, with the matrix in its final layout
cdef double FIRST_ATTEMPT = 2e-3  # seconds; a shorter run cannot repay waking the threads
cdef double WAKING_SECONDS = 3e-4
cdef double PATIENCE = 20         # after a loss, stay on one thread this many times as long


@cython.final
cdef class Pacer:
    def __init__(self, Team team not None, int threads, int product_threads):
        self.team, self.threads, self.product_threads = team, threads, product_threads
        self.switch(False)

    cdef void tick(self, double time) noexcept nogil:
        cdef double seconds = time - self.last_time
        cdef double stake = self.serial_seconds + WAKING_SECONDS
        if self.last_time == 0:
            self.next_attempt = time + FIRST_ATTEMPT
        self.last_time = time

        if self.threaded:
            self.credit = fmin(self.credit + self.serial_seconds - seconds, 20 * stake)
            if self.credit < 0:
                self.next_attempt = time + PATIENCE * fmax(seconds, stake)
                self.switch(False)
            return
        self.serial_steps += self.serial_steps < SERIAL_STEPS
        self.serial_seconds = fmin(self.serial_seconds, seconds)
        if self.serial_steps == SERIAL_STEPS and time >= self.next_attempt:
            self.switch(True)

    cdef void switch(self, bint threaded) noexcept nogil:
        self.threaded = threaded
        if threaded:
            self.team.set_threads(self.threads, self.product_threads)
            self.credit = self.serial_seconds + WAKING_SECONDS
        else:
            self.team.set_threads(1, 1)
            self.serial_steps, self.serial_seconds = 0, INFINITY
