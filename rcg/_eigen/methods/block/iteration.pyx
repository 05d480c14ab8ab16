"""What the block methods share. See iteration.pxd."""

from libc.math cimport INFINITY

from rcg._solver.line cimport RUNNING

from collections import namedtuple

Task = namedtuple("Task", "basis judge order monitor k value_unit gradient_unit")


cdef class Iteration(Problem):
    """It starts from what the basis holds."""

    def __init__(self, task, cost):
        self.basis, self.criterion, self.order, self.monitor, self.k = task[:5]
        self.value_unit, self.gradient_unit = task.value_unit, task.gradient_unit
        self.direction_unit, self.cost, self.extremes = self.gradient_unit, cost._asdict(), (0, 0)
        self.doubts[:], self.earlier_values = [-INFINITY, -INFINITY], []
        self.lowest = self.last = INFINITY

    def look_again(self, doubts):
        """Before the run: the basis holds k pairs, and others of these ranks may be missing."""
        for ranking, rank in enumerate(doubts):
            self.doubts[ranking] = rank

    def trust_start(self):
        """Before the run: it may end without a step."""

    def show(self, double value, double residual, bint has_stepped):
        return self.report(value, residual, has_stepped)

    def run(self, double budget):
        """Return a status. RUNNING says that so much work is done, and it may be run again.

        With CONVERGED, the wanted pairs are among the locked ones.
        """
        raise NotImplementedError

    def suspend(self):
        """Leave only the best vectors in the basis. It cannot be run again."""
        raise NotImplementedError

    def view(self):
        """The values, vectors and residuals of up to k pairs, without communication."""
        raise NotImplementedError

    cdef int report(self, double value, double residual, bint has_stepped) except? -1:
        cdef double nothing = 0
        if has_stepped:
            self.monitor.count_jump()
        self.nfev += 1
        self.njev += 1
        self.value, self.grad_norm, self.direction_norm = value, 2 * residual, 2 * residual
        self.slope = -self.grad_norm * self.grad_norm
        self.monitor.visit(self)
        self.monitor.record(self, 0, 0, 1)
        self.basis.team.total(&nothing, 1)
        self.monitor.raise_error()
        return self.basis.team.agreed_stop or RUNNING

    cdef void stop(self, int status) noexcept nogil:
        self.basis.team.request_stop(status)

    cdef double deadline_within_step(self) noexcept:
        """Ranks have their own clocks, and agree to stop only between steps."""
        return INFINITY if self.basis.team.distributed else self.monitor.deadline

    cdef double count_step(self, double vectors, double degree) noexcept:
        cdef double each = self.cost.vector + self.basis.size * self.cost.basis
        return self.cost.fixed + vectors * (each + degree * self.cost.degree)
