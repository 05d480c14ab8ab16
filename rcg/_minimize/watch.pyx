"""When to pause the loop for an examination. A pause costs calls, but decides nothing."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite

from rcg._minimize.objective cimport ROUNDINGS

cdef double TOLERANCE = 1e-9
cdef double INEXACT_MARGIN = 30  # a gradient of precision ε places a minimiser to about 30ε
cdef double ORIGIN_SIZE = 1e-3   # of unit_size: a minimiser at the origin has no size of its own
cdef double CLEAR_FALL = 0.9     # of the least gradient norm so far
cdef long long CALM_STEPS = 3    # one small gradient may be luck
cdef long long PATIENCE = 20     # idle steps; long runs have long plateaus, and get more
cdef double SLOW = 0.1           # of ftol
cdef double SLOWER = 0.01        # after each pause that came too soon


cdef class Watch:
    def __init__(self):
        self.patience = PATIENCE
        self.forget()

    def forget(self):
        """Start afresh, after a jump to another point."""
        self.lowest_value = self.lowest_grad_norm = self.marked_value = INFINITY
        self.calm_steps = self.flat_steps = self.idle_steps = 0

    def aim_for(self, ftol):
        self.slow_fall = SLOW * (ftol or 0)

    def wait_longer(self):
        self.patience *= 2

    cdef void note_step(self, double curvature) noexcept nogil:
        self.curvatures[self.steps % WINDOW] = curvature
        self.steps += 1

    cdef void note_point(self, double value, double error, double grad_norm) noexcept nogil:
        cdef double grain = ROUNDINGS * DBL_EPSILON * self.extent
        self.is_stalled = self.is_early = False
        self.flat_steps += 1
        self.idle_steps += 1
        if value < self.lowest_value - error - self.stiffness() * grain * grain:
            self.lowest_value, self.flat_steps, self.idle_steps = value, 0, 0
        if grad_norm < CLEAR_FALL * self.lowest_grad_norm:
            self.lowest_grad_norm, self.idle_steps = grad_norm, 0

    cdef void note_size(self, double norm, double gradient_epsilon) noexcept nogil:
        if not isfinite(norm):
            norm = 1
        self.largest_norm = fmax(self.largest_norm, norm)
        self.unit_size = fmin(1, self.largest_norm) if self.largest_norm > 0 else 1
        self.extent = fmax(norm, ORIGIN_SIZE * self.unit_size)
        self.tolerance = fmax(TOLERANCE, INEXACT_MARGIN * gradient_epsilon)

    cdef double stiffness(self) noexcept nogil:
        """The greater curvature of the last two steps. Earlier ones may have seen a cliff."""
        cdef double greatest = 0
        cdef long long i
        for i in range(max(0, self.steps - 2), self.steps):
            greatest = fmax(greatest, self.curvatures[i % WINDOW])
        return greatest

    cdef bint has_settled(self, double error, double grad_norm, double stiffness) noexcept nogil:
        """‖g‖ divided by the least recent curvature estimates the distance to the minimiser.

        `stiffness` is the one that a Newton solve measured, or 0. Its steps show only soft ones.
        """
        cdef double least = INFINITY, allowed
        cdef long long i
        if self.steps == 0:
            return False
        for i in range(max(0, self.steps - WINDOW), self.steps):
            least = fmin(least, self.curvatures[i % WINDOW])
        allowed = DBL_EPSILON * least * self.extent  # while f falls, go on to the last digit of x
        if self.flat_steps > 0:
            if grad_norm < DBL_EPSILON * stiffness * self.extent:
                return True  # rounding x explains g, and Newton's next step would follow noise
            allowed = fmax(self.tolerance * least, ROUNDINGS * DBL_EPSILON * self.stiffness())
            # Towards an infimum at infinity, the curvature fades along with the gradient.
            allowed = fmax(allowed * self.extent, TOLERANCE * error / self.extent)
        self.calm_steps = self.calm_steps + 1 if grad_norm <= allowed else 0
        return self.calm_steps > 0 and self.calm_steps % CALM_STEPS == 0

    cdef bint has_slowed(self, double value) noexcept nogil:
        """Has the last eighth of the run gained much less than ftol allows?"""
        if self.steps < self.marked_step + max(CALM_STEPS, self.steps // 8):
            return False
        self.is_early = fabs(self.marked_value - value) < self.slow_fall * fabs(value)
        self.marked_value, self.marked_step = value, self.steps
        if self.is_early:
            self.slow_fall *= SLOWER
        return self.is_early

    cdef bint has_stalled(self) noexcept nogil:
        self.is_stalled = self.idle_steps >= self.patience + self.steps // 8
        if self.is_stalled:
            self.idle_steps = 0
        return self.is_stalled
