"""Show a block's progress to the monitor, as the loop shows a vector's."""

from rcg._runtime.team cimport Team
from rcg._solver.line cimport RUNNING
from rcg._solver.monitor cimport Monitor
from rcg._solver.problem cimport Problem


cdef class Reporter(Problem):
    cdef Monitor monitor
    cdef Team team

    def __init__(self, Monitor monitor not None, Team team not None, value_unit, gradient_unit):
        self.monitor, self.team = monitor, team
        self.value_unit, self.gradient_unit = value_unit, gradient_unit
        self.direction_unit = gradient_unit

    def report(self, double value, double residual, bint has_stepped):
        """Describe the pair in progress. Return the status that a limit asks for, or RUNNING."""
        cdef double nothing = 0
        if has_stepped:
            self.monitor.count_jump()
        self.nfev += 1
        self.njev += 1
        self.value, self.grad_norm, self.direction_norm = value, 2 * residual, 2 * residual
        self.slope = -self.grad_norm * self.grad_norm
        self.monitor.visit(self)
        self.monitor.record(self, 0, 0, 1)
        self.team.total(&nothing, 1)
        self.monitor.raise_error()
        return self.team.agreed_stop or RUNNING

    cdef void stop(self, int status) noexcept nogil:
        self.team.request_stop(status)
