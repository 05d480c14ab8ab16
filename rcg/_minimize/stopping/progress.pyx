"""The running part of the default stopping rule, and the watch for a stalled run."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fmax, fmin, isfinite

cdef enum:
    CALM_STEPS = 3
    PATIENCE = 20


cdef class Progress:
    """‖g‖ divided by a curvature estimates the distance to the minimiser.

    That ratio is the same for a·f + b as for f, and needs no memory of a distant start. A run has
    settled when, for three iterates in a row, f has not fallen beyond its noise, and the ratio is
    at most `tolerance` times the scale of x for the least curvature of the recent steps, or 1e-14
    times that scale for the greatest of the last two.

    A falling f may be a soft direction that no step has measured yet, or a small coordinate beside
    a large one. Then the ratio must be down to the rounding of x.
    """

    def __init__(self):
        self.lowest_value = self.lowest_grad_norm = INFINITY
        self.first_extent = -1

    cdef void note_step(self, double curvature) noexcept nogil:
        self.curvatures[self.steps % WINDOW] = curvature
        self.steps += 1

    cdef void note_point(self, double value, double noise, double grad_norm) noexcept nogil:
        if self.first_grad_norm == 0:
            self.first_grad_norm = grad_norm
        self.flat_steps += 1
        self.idle_steps += 1
        if value < self.lowest_value - noise:
            self.lowest_value, self.flat_steps, self.idle_steps = value, 0, 0
        if grad_norm < 0.9 * self.lowest_grad_norm:
            self.lowest_grad_norm, self.idle_steps = grad_norm, 0

    cdef void note_size(self, double norm) noexcept nogil:
        if not isfinite(norm):
            norm = 1
        if self.first_extent < 0:
            self.first_extent = norm
        self.largest_extent = fmax(self.largest_extent, norm)
        # A minimiser at the origin has no scale of its own, so borrow one from the way there.
        self.extent = fmax(norm, 1e-3 * fmin(1, self.largest_extent))

    cdef bint has_settled(self, double grad_norm) noexcept nogil:
        cdef double least = INFINITY, greatest = 0
        cdef long long i
        if self.steps == 0:
            return False
        for i in range(max(0, self.steps - WINDOW), self.steps):
            least = fmin(least, self.curvatures[i % WINDOW])
            if i >= self.steps - 2:  # earlier steps may have seen some steeper place
                greatest = fmax(greatest, self.curvatures[i % WINDOW])
        cdef double allowed = DBL_EPSILON * least
        if self.flat_steps > 0:
            allowed = fmax(self.tolerance * least, 1e-14 * greatest)
        if grad_norm <= self.extent * allowed:
            self.calm_steps += 1
        else:
            self.calm_steps = 0
        return self.calm_steps > 0 and self.calm_steps % CALM_STEPS == 0

    cdef bint has_faded(self, double grad_norm) noexcept nogil:
        # Where the infimum lies on a boundary, the curvature vanishes along with the gradient.
        return self.flat_steps >= WINDOW and grad_norm <= 1e-12 * self.first_grad_norm

    cdef bint has_stalled(self) noexcept nogil:
        if self.idle_steps < PATIENCE + self.steps // 8:
            return False
        self.idle_steps = 0
        return True
