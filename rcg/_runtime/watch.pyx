"""Let long work without the GIL hear Ctrl-C and the time limit."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

from rcg._runtime.clock cimport now


cdef extern from "pythread.h":
    unsigned long PyThread_get_thread_ident() nogil


cdef double INTERVAL = 0.04  # seconds. A look may wait 5 ms for the GIL


@cython.final
cdef class Watch:
    """If `is_overdue()` turns true, the work ends with a TimeoutError."""

    def __init__(self, is_overdue=None):
        self.is_overdue, self.owner = is_overdue, PyThread_get_thread_ident()
        self.next_look = now() + INTERVAL

    cdef bint says_stop(self) noexcept nogil:
        if PyThread_get_thread_ident() == self.owner and now() >= self.next_look:
            self.look()
        return self.is_stopped

    cdef void look(self) noexcept with gil:
        try:
            PyErr_CheckSignals()
            if self.is_overdue is not None and self.is_overdue():
                raise TimeoutError
        except BaseException as error:
            self.error, self.is_stopped = self.error or error, True
        self.next_look = now() + INTERVAL

    cpdef check(self):
        self.says_stop()
        if self.is_stopped:
            try:
                raise self.error or TimeoutError
            finally:
                self.error = None  # its traceback holds the work's memory
