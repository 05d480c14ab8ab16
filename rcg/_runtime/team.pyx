"""The threads and processes that share a vector. See team.pxd."""

from rcg._runtime.parallel cimport run

import numpy as np

cdef Py_ssize_t PASS_GRAIN = 1024


cdef class Team:
    def __init__(self, int rank=0, int ranks=1):
        self.rank, self.distributed = rank, ranks > 1
        self.set_threads(1, 1)

    def use_threads(self, int threads):
        self.set_threads(threads, threads)

    cdef void set_threads(self, int threads, int product_threads) noexcept nogil:
        self.threads, self.product_threads = threads, product_threads

    cdef void request_stop(self, int status) noexcept nogil:
        self.stop_request = self.stop_request or status
        if not self.distributed:
            self.agreed_stop = self.stop_request

    def forget_stop(self):
        self.stop_request = self.agreed_stop = 0

    cdef void sweep(
        self, const Kernel* kernel, const void* arguments, Py_ssize_t length, double* sums
    ) noexcept nogil:
        run(kernel, arguments, length, PASS_GRAIN, self.threads, sums)

    cdef int total(self, double* sums, Py_ssize_t count) except -1 nogil:
        if self.distributed:
            self.total_in_python(sums, count)
        return 0

    cdef int total_in_python(self, double* sums, Py_ssize_t count) except -1 with gil:
        # The stop request rides along, so that it costs no message of its own.
        cdef double[::1] message = np.empty(count + 1)
        cdef Py_ssize_t index
        for index in range(count):
            message[index] = sums[index]
        message[count] = self.stop_request
        cdef double[::1] reply = self.sum_with_request(message.base)
        for index in range(count):
            sums[index] = reply[index]
        self.agreed_stop = <int>reply[count]
        return 0

    def sum_with_request(self, message):
        """Sum `message` over the processes, but merge its last entry as stop requests."""
        return message

    def sum(self, array):
        """Sum an array over the processes."""
        return array

    def max(self, number):
        """The largest of the processes' numbers; NaN if any is."""
        return number

    def min(self, number):
        return -self.max(-number)

    def gather(self, value):
        """Every process's value, in order."""
        return [value]

    def broadcast(self, value):
        """The first process's value."""
        return value

    def together(self, function, *arguments):
        """Call a function that may raise on some processes only; then all of them raise."""
        return function(*arguments)

    def guard(self, function):
        """Wrap a user's product, so that its exception cannot leave other processes waiting."""
        return function

    def share_rows(self, rows):
        """Learn how many rows each process holds."""
        self.first_row, self.all_rows = sum(rows[:self.rank]), sum(rows)
