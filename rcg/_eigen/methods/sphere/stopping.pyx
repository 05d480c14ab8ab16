"""The stopping test for an eigenpair.

By default the run ends when the true residual r = Ax − ρBx has

    ‖r‖ ≤ 1e-12·min(|ρ|, κ)·‖Bx‖,

or is down to its own rounding error. The curvature κ along the last direction does not change with
a shift of A, and |ρ| keeps small eigenvalues of stiff matrices accurate. The factor is small
because a close neighbour hides in the residual: ρ − λ = ‖r‖·tan θ, at an angle θ to the answer.
"""

cimport cython
from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from rcg._solver.line cimport CONVERGED, LINE_SEARCH_FAILED, RUNNING

RELATIVE_TOLERANCE = 1e-12
cdef double FLOOR_MARGIN = 4  # a true residual within this factor of the floor is all rounding
cdef int MAX_STRIKES = 4      # checks that bring no gain, before the run is called stalled
cdef int CURVATURE_SPAN = 6

# A random start holds about 1/√n of the lowest vector, and a tenth of that with a little bad luck.
# So a residual r can hide an eigenvalue that is lower by 10√n·‖r‖. Until that is a negligible share
# of ‖A‖, the run goes on for half as long again, in which such a vector would grow.
cdef double BAD_LUCK = 10
cdef double HIDDEN_GAP = 1e-7, HIDDEN_ROUNDINGS = 10
cdef long long PROBATION_STEPS = 20


@cython.final
cdef class Probation:
    def __init__(self):
        self.begin(INFINITY)

    cdef void begin(self, double conclusive) noexcept nogil:
        self.conclusive, self.end = conclusive, 0

    cdef bint goes_on(self, double residual, long long steps) noexcept nogil:
        if residual <= self.conclusive or 0 < self.end <= steps:
            self.conclusive = INFINITY
        elif self.end == 0:
            self.end = steps + steps // 2 + PROBATION_STEPS
        return self.conclusive < INFINITY


@cython.final
cdef class ResidualTest:
    def __init__(self, residual_tolerance, double epsilon, double relative):
        self.given = -1 if residual_tolerance is None else residual_tolerance
        self.epsilon, self.relative = epsilon, relative
        self.strictness, self.probation = 1, Probation()

    cdef void set_strictness(self, double strictness) noexcept nogil:
        self.strictness = strictness

    cdef void reset(self, double sensitivity) noexcept nogil:
        self.sensitivity = sensitivity
        self.best = self.least_curvature = INFINITY
        self.earlier_curvature = 0
        self.probation.begin(INFINITY)
        self.steps = self.steps_near_floor = self.failures = self.strikes = 0

    cdef void distrust(self, double rows, double residual) noexcept nogil:
        cdef double gap = fmax(HIDDEN_GAP, HIDDEN_ROUNDINGS * self.epsilon) * self.sensitivity
        if self.given >= 0:  # the caller accepts close neighbours, but not the start's own spread
            gap = fmax(gap, residual)
        self.probation.begin(gap / (BAD_LUCK * sqrt(rows)))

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
            self.given if self.given >= 0 else self.relative * fmin(value, curvature)
        )

    cdef bint is_due(self, double residual) noexcept nogil:
        self.steps += 1
        if self.steps % CURVATURE_SPAN == 0:
            self.earlier_curvature, self.least_curvature = self.least_curvature, INFINITY
        if residual <= fmax(self.target, fmin(self.floor, self.best / 4)):
            return not self.probation.goes_on(residual, self.steps)
        cdef bint is_near_floor = residual <= FLOOR_MARGIN * self.floor
        if not is_near_floor or self.probation.goes_on(residual, self.steps):
            return False
        # A multiple eigenvalue that rounding has split keeps the recurrence just off the floor.
        self.steps_near_floor += 1
        return self.steps == 1 or self.steps_near_floor > 10 + self.steps // 16

    cdef bint accepts(self, double residual) noexcept nogil:
        cdef double margin = FLOOR_MARGIN
        if self.strikes > 0:
            # Steps through a cluster that rounding has split each leave a rounding of their own.
            margin = fmax(margin, sqrt(self.steps))
        return residual <= self.target or (self.given < 0 and residual <= margin * self.floor)

    cdef int verdict(self, double residual) noexcept nogil:
        if self.accepts(residual):
            return RUNNING if self.probation.goes_on(residual, self.steps) else CONVERGED
        self.failures += 1
        self.steps_near_floor = 0
        if not 1e-30 * self.floor < residual < self.best / 2:
            self.strikes += 1
        self.best = fmin(self.best, residual)
        return LINE_SEARCH_FAILED if self.strikes >= MAX_STRIKES else RUNNING
