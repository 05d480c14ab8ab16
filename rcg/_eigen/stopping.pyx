"""The stopping test for an eigenpair.

By default the run ends when the true residual r = Ax − ρBx has

    ‖r‖ ≤ 1e-12·min(|ρ|, κ)·‖Bx‖,

or is down to its own rounding error. The curvature κ along the last direction does not change with
a shift of A, and |ρ| keeps small eigenvalues of stiff matrices accurate. The factor is small
because a close neighbour hides in the residual: ρ − λ = ‖r‖·tan θ, at an angle θ to the answer.
"""

cimport cython
from libc.math cimport INFINITY, fabs, fmax, fmin

from rcg._solver.line cimport CONVERGED, LINE_SEARCH_FAILED, RUNNING

cdef double RELATIVE_TOLERANCE = 1e-12
cdef double FLOOR_MARGIN = 4  # a true residual within this factor of the floor is all rounding
cdef int MAX_STRIKES = 4      # checks that bring no gain, before the run is called stalled
cdef int CURVATURE_SPAN = 6


@cython.final
cdef class ResidualTest:
    def __init__(self, residual_tolerance, double epsilon):
        self.given = -1 if residual_tolerance is None else residual_tolerance
        self.epsilon = epsilon
        self.strictness = 1

    cdef void set_strictness(self, double strictness) noexcept nogil:
        self.strictness = strictness

    cdef void reset(self, double sensitivity) noexcept nogil:
        self.sensitivity = sensitivity
        self.best = self.least_curvature = INFINITY
        self.earlier_curvature = 0
        self.steps = self.steps_near_floor = self.failures = self.strikes = 0

    cdef void update(self, double value, double curvature, double mass_norm) noexcept nogil:
        value, curvature = fabs(value) * mass_norm, fabs(curvature) * mass_norm
        # The null vector of a diagonal matrix has no rounding error, so there κ sets the floor.
        # A few huge entries, as in a penalty, must not: take the least κ of recent steps, and only
        # where ρ is as small as an error of epsilon in a null vector would make it.
        self.least_curvature = fmin(self.least_curvature, curvature or INFINITY)
        cdef double softest = fmin(self.least_curvature, self.earlier_curvature)
        cdef bint is_null = value <= FLOOR_MARGIN**2 * self.epsilon**2 * softest < INFINITY
        self.floor = self.epsilon * (self.sensitivity + value + (softest if is_null else 0))
        self.target = self.strictness * (
            self.given if self.given >= 0 else RELATIVE_TOLERANCE * fmin(value, curvature)
        )

    cdef bint is_due(self, double residual) noexcept nogil:
        self.steps += 1
        if self.steps % CURVATURE_SPAN == 0:
            self.earlier_curvature, self.least_curvature = self.least_curvature, INFINITY
        if residual <= fmax(self.target, fmin(self.floor, self.best / 4)):
            return True
        if not residual <= FLOOR_MARGIN * self.floor:
            return False
        # A multiple eigenvalue that rounding has split keeps the recurrence just off the floor.
        self.steps_near_floor += 1
        return self.steps == 1 or self.steps_near_floor > 10 + self.steps // 16

    cdef int verdict(self, double residual) noexcept nogil:
        if residual <= self.target or (self.given < 0 and residual <= FLOOR_MARGIN * self.floor):
            return CONVERGED
        self.failures += 1
        self.steps_near_floor = 0
        if not 1e-30 * self.floor < residual < self.best / 2:
            self.strikes += 1
        self.best = fmin(self.best, residual)
        return LINE_SEARCH_FAILED if self.strikes >= MAX_STRIKES else RUNNING
