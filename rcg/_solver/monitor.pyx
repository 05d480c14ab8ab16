"""Limits, signals, callbacks, progress lines and history."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs

from rcg._runtime.clock cimport now
from rcg._solver.line cimport CALLBACK, MAX_ITERATIONS, MAX_TIME

import numpy as np

HISTORY_FIELDS = (
    "fun", "grad_norm", "slope", "direction_norm", "beta", "step", "transport_scale", "nfev"
)

cdef double POLL_SECONDS = 0.02
cdef double DISPLAY_SECONDS = 0.25


cdef class Monitor:
    """Follow a run. The clock starts here, so create this before any slow set-up.

    ``callback(problem, nit)`` follows each step, and ``display(problem, nit, seconds)`` comes a
    few times a second. Either may be None, and so may ``maxtime``. Call ``limit`` before a run.
    """

    def __init__(self, maxtime, callback, display, bint history):
        self.started = now()
        self.deadline = INFINITY if maxtime is None else self.started + maxtime
        self.next_poll = self.started + (POLL_SECONDS if display is None else 0)
        self.callback = callback
        self.display = display
        self.has_callback = callback is not None
        self.has_history = history
        if history:
            self.rows = np.zeros((1024, len(HISTORY_FIELDS)))

    def limit(self, long long maxiter):
        self.maxiter = maxiter

    def count_jump(self):
        """Count a move that no line search made as an iteration, whose step is 0."""
        self.nit += 1
        if self.has_history:
            if self.nit >= self.rows.shape[0]:
                self.grow()
            self.rows[self.nit, 6] = 1

    def amend_last_row(self, double value, double grad_norm, long long nfev):
        """Make the history end at a result that the loop has not seen."""
        if self.has_history:
            if self.nit >= self.rows.shape[0]:
                self.grow()
            self.rows[self.nit, 0], self.rows[self.nit, 1] = value, grad_norm
            self.rows[self.nit, 7] = nfev

    @property
    def seconds(self):
        return now() - self.started

    def is_overdue(self):
        return now() >= self.deadline

    def history(self):
        columns = np.array(self.rows[:self.nit + 1].T, order="C")
        history = dict(zip(HISTORY_FIELDS, columns))
        history["nfev"] = history["nfev"].astype(np.int64)
        return history

    cdef int visit(self, Problem problem) except -1 nogil:
        cdef double time = now()
        if time >= self.next_poll or (self.has_callback and self.nit > self.visited):
            self.call_out(problem, time)
            time = now()
        if self.nit >= self.maxiter:
            problem.stop(MAX_ITERATIONS)
        elif time >= self.deadline:
            problem.stop(MAX_TIME)
        return 0

    cdef int call_out(self, Problem problem, double time) except -1 with gil:
        self.next_poll = time + POLL_SECONDS
        try:
            PyErr_CheckSignals()
            if self.display is not None and time >= self.next_display:
                self.next_display = time + DISPLAY_SECONDS
                self.display(problem, self.nit, time - self.started)
            if self.has_callback and self.nit > self.visited:
                self.visited = self.nit
                self.callback(problem, self.nit)
        except StopIteration:
            self.was_called_off = True
            problem.stop(CALLBACK)
        except BaseException as error:
            # Raised again once the loop has ended, so that other MPI ranks hear of the stop.
            self.error = error
            problem.stop(CALLBACK)
        return 0

    def raise_error(self):
        """Raise what a callback or a signal handler raised during the run, if anything."""
        error, self.error = self.error, None
        if error is not None:
            raise error

    cdef int record(
        self, Problem problem, double beta, double step, double transport_scale
    ) except -1 nogil:
        if not self.has_history:
            return 0
        if self.nit >= self.rows.shape[0]:
            self.grow()
        cdef Py_ssize_t row = self.nit
        self.rows[row, 0] = problem.value * problem.value_unit
        self.rows[row, 1] = problem.grad_norm * problem.gradient_unit
        self.rows[row, 2] = problem.slope * problem.gradient_unit * problem.direction_unit
        self.rows[row, 3] = problem.direction_norm * problem.direction_unit
        self.rows[row, 4] = beta
        self.rows[row, 7] = problem.nfev
        if step > 0 or row == 0:  # a later run starts in the row that an earlier step led to
            self.rows[row, 5] = (
                step * fabs(problem.value_unit / problem.gradient_unit) / problem.direction_unit
            )
            self.rows[row, 6] = transport_scale
        return 0

    cdef int grow(self) except -1 with gil:
        self.rows = np.concatenate([self.rows, np.zeros_like(self.rows)])
        return 0
