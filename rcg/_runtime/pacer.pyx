"""Use threads only while they pay.

Threads that wait on each other are many times slower than one when the cores are busy with other
work. The kernels give the same bits either way, so a run is free to time both and choose.
"""

cimport cython
from libc.math cimport INFINITY, fmax, fmin

from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._runtime.clock cimport now
from rcg._runtime.parallel cimport run

cdef int SERIAL_STEPS = 6         # enough to time one thread, with the matrix in its final layout
cdef double FIRST_ATTEMPT = 2e-3  # seconds; a shorter run cannot repay waking the threads
cdef double WAKING_SECONDS = 3e-4
cdef double PATIENCE = 20         # after a loss, stay on one thread this many times as long
cdef double WORK_PER_THREAD = 2e4
cdef double LONG_WORK = 5e5       # of a kernel that one run is enough to time
cdef double LEEWAY = 1.5          # work is only an estimate, and the best serial rate is kept


@cython.final
cdef class Pacer:
    def __init__(self, Team team not None, int threads, int product_threads, bint is_fixed=False):
        self.team, self.threads, self.product_threads = team, threads, product_threads
        self.is_fixed = is_fixed or product_threads == 1
        self.switch(is_fixed)

    cdef void tick(self, double time) noexcept nogil:
        self.note(time, time - self.last_time, 1)

    cdef void launch(
        self, const Kernel* kernel, const void* arguments, Py_ssize_t length, Py_ssize_t grain,
        double work,
    ) noexcept nogil:
        cdef double unused[MAX_SUMS]
        cdef int threads = <int>fmin(self.team.threads, 1 + work / WORK_PER_THREAD)
        cdef double began = now()
        run(kernel, arguments, length, grain, threads, unused)
        self.time(began, work)

    cdef void time(self, double began, double work) noexcept nogil:
        cdef double ended
        if not self.is_fixed and work >= WORK_PER_THREAD:
            ended = now()
            self.note(ended, ended - began, work * (LEEWAY if self.threaded else 1))

    cdef void note(self, double time, double seconds, double work) noexcept nogil:
        cdef double expected = self.serial_seconds * work
        cdef double stake = expected + WAKING_SECONDS
        if self.last_time == 0:
            self.next_attempt = time + FIRST_ATTEMPT
        self.last_time = time

        if self.threaded:
            self.credit = fmin(self.credit + expected - seconds, 20 * stake)
            if self.credit < 0:
                self.next_attempt = time + PATIENCE * fmax(seconds, stake)
                self.switch(False)
            return
        self.serial_steps += self.serial_steps < SERIAL_STEPS
        if work > LONG_WORK:
            self.serial_steps, self.next_attempt = SERIAL_STEPS, self.next_attempt - seconds
        self.serial_seconds = fmin(self.serial_seconds, seconds / work)
        if self.serial_steps == SERIAL_STEPS and time >= self.next_attempt:
            self.switch(True)
            self.credit = self.serial_seconds * work + WAKING_SECONDS

    cdef void switch(self, bint threaded) noexcept nogil:
        self.threaded = threaded
        if threaded:
            self.team.set_threads(self.threads, self.product_threads)
        else:
            self.team.set_threads(1, 1)
            self.serial_steps, self.serial_seconds = 0, INFINITY
