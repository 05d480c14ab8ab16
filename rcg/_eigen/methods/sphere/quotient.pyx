"""The Rayleigh quotient on a sphere, with one product by each matrix per iteration.

With r = Ax − ρBx, b = rᴴη, d = ηᴴBη and h = ηᴴ(A − ρB)η,

    φ(α) − φ(0) = (2bα + hα²) / (1 + dα²),

so a line search costs no vector work. The retraction is R_x(ξ) = (x + ξ)/‖x + ξ‖_B.
"""

from libc.math cimport INFINITY, fabs, fmax, hypot, isfinite, sqrt
from libc.string cimport memset

from rcg._eigen.methods.sphere.passes cimport (
    BD, BZ, MEASURE, MOVE, RD, RR, RZ, STATE_SUMS, TURN, XB, XR, ZO,
)
from rcg._kernels.level1 cimport DOT, Pair
from rcg._kernels.views cimport on_cache_line
from rcg._solver.line cimport NOT_FINITE, RUNNING
from rcg._solver.problem cimport Arrival

import numpy as np

from rcg._eigen.errors import InfiniteError, indefinite_mass

cdef int LONGEST_PROJECTION_INTERVAL = 32
# A step α multiplies what has leaked towards the constraints by up to α‖A‖.
cdef double LONGEST_QUIET_STEP = 30
# Towards a lower eigenvalue λ every step multiplies it, by 1 + 2α(ρ − λ). So much may pile up.
cdef double MOST_GROWTH = 1e3
# B may be negative along a direction by this many roundings, and still be semidefinite.
cdef double MASS_ROUNDINGS = 100
# Of B's size. A direction with less is not taken for stiffer, which would loosen the residual test.
cdef double LEAST_MASS = 1e-3
cdef double CANCELLATION = 100


cdef class RayleighQuotient(Problem):
    def __init__(
        self,
        Operator matrix not None,
        Operator mass,
        Preconditioner preconditioner not None,
        Constraints constraints,
        Team team not None,
    ):
        self.matrix, self.mass, self.constraints, self.team = matrix, mass, constraints, team
        self.preconditioner, self.v.weights = preconditioner, preconditioner.weights
        self.length, self.lowest_locked = matrix.length, INFINITY
        if mass is not None:
            self.least_mass = LEAST_MASS * mass.scale * mass.magnitude

        # Each vector starts on a cache line, and at its own place in a page.
        cdef Py_ssize_t stride = (self.length + 7) // 8 * 8 | 8
        cdef Py_ssize_t count = 4 + 2 * (mass is not None)
        self.storage = np.zeros(count * stride + 8)
        cdef double* first = <double*>on_cache_line(&self.storage[0])
        self.v.x = self.v.mass_x = first
        self.v.direction = self.v.mass_direction = first + stride
        self.v.residual, self.v.image = first + 2 * stride, first + 3 * stride
        self.v.preconditioned = self.v.residual
        if mass is not None:
            self.v.mass_x, self.v.mass_direction = first + 4 * stride, first + 5 * stride

    cdef double change_at(self, double step) except? -1 nogil:
        self.nfev += 1
        return step * (self.slope + self.bend * step) / (1 + self.square * step * step)

    cdef double slope_at(self, double step) except? -1 nogil:
        cdef double reach = self.square * step * step
        self.njev += 1
        return (self.slope * (1 - reach) + 2 * self.bend * step) / (1 + reach) / (1 + reach)

    cdef double suggest_step(self) noexcept nogil:
        # The positive root of b + hα − bdα² = 0, in whichever form does not cancel.
        cdef double root = hypot(self.bend, self.slope * sqrt(self.square))
        if self.bend >= 0:
            return -self.slope / (self.bend + root)
        return (root - self.bend) / -self.slope / self.square

    cdef int turn(self, double weight) except -1 nogil:
        cdef double sums[MAX_SUMS + 2]
        # η = −2(z − x·xᴴBz) + weight·s·(η − x·xᴴBη)
        self.v.along_z = -2
        self.v.along_direction = weight * self.carried
        self.v.along_x = 2 * self.sums[BZ] - self.v.along_direction * self.sums[BD]
        self.v.along_x /= self.sums[XB]
        if self.is_single:
            self.single.turn(&self.v, sums)
        else:
            self.team.sweep(TURN, &self.v, self.length, sums)
        if self.is_constrained() and (not self.is_plain() or self.direction_leaks):
            self.constraints.project(self.v.direction)
            self.v.along_z, self.v.along_direction, self.v.along_x = 0, 1, 0
            self.team.sweep(TURN, &self.v, self.length, sums)
            self.direction_leaks = False

        sums[2] = sums[3] = 0
        if self.status == RUNNING and self.is_single:
            self.single.multiply(self.value, sums + 2)
        elif self.status == RUNNING:
            self.apply_pencil(self.v.direction, self.v.mass_direction, self.v.image, sums + 2)
        self.team.total(sums, 4)
        self.slope, self.direction_norm = 2 * sums[0], sqrt(sums[1])
        self.bend, self.square = sums[2], sums[3]

        if self.status != RUNNING:
            return 0
        if self.team.agreed_stop:
            self.status = self.team.agreed_stop
        elif not isfinite(self.slope + self.bend + self.square):
            self.status = NOT_FINITE
        elif self.square <= 0 and self.direction_norm > 1e-100:
            self.require_semidefinite(self.square, self.direction_norm)
            self.square = 0
            if self.bend <= 0 and self.slope < 0:
                reject_infinite()
        return 0

    cdef int require_semidefinite(self, double square, double norm) except -1 nogil:
        if self.mass is None:
            return 0
        cdef double rounding = self.mass.epsilon * self.mass.scale * self.mass.magnitude
        if square < -MASS_ROUNDINGS * rounding * norm * norm:
            with gil:
                raise indefinite_mass("the run met a v with vᴴBv < 0")
        return 0

    cdef double norm_of(self, double* vector) except? -1 nogil:
        cdef double sums[MAX_SUMS]
        cdef Pair pair = Pair(vector, vector, 0, 0)
        self.team.sweep(DOT, &pair, self.length, sums)
        self.team.total(sums, 1)
        return sqrt(sums[0])

    cdef int move(self, double step, Arrival* arrival) except -1 nogil:
        cdef double square = self.sums[XB] + self.square * step * step
        cdef double old_gradient_square = self.gradient_square
        # xᴴr would be 0 but for rounding. Adding it here corrects ρ before the error can grow.
        cdef double fall = (self.sums[XR] + step * (self.slope + self.bend * step)) / square
        self.update_point(step, square, fall)
        self.fresh = False
        self.curvature = self.bend / fmax(self.square, self.least_mass * self.direction_norm**2)
        self.steps_since_projection += 1
        if step * fabs(self.matrix.scale) * self.matrix.magnitude > LONGEST_QUIET_STEP:
            self.projection_interval = 1
        self.growth *= 1 + 2 * step * fmax(self.value - self.lowest_locked, 0)
        cdef bint is_due = self.steps_since_projection >= self.projection_interval
        self.measure(is_due or self.growth > MOST_GROWTH, False)

        cdef double s = self.v.shrink
        cdef double old_gradient_along_x = s * step * self.slope  # x₊ᴴg
        self.carried = s
        arrival.slope = 2 * s * (self.sums[RD] - self.sums[BD] * self.sums[XR])
        arrival.stretch = s * s  # in the norm of B, so the transport never grows
        arrival.overlap = s * (4 * self.sums[ZO] - 2 * self.sums[BZ] * old_gradient_along_x)
        if self.is_plain():
            old_gradient_square -= old_gradient_along_x * old_gradient_along_x
        arrival.change_square = (
            self.gradient_square - 2 * arrival.overlap + s * s * old_gradient_square
        )
        return 0

    cdef void stop(self, int status) noexcept nogil:
        self.team.request_stop(status)
        if not self.team.distributed:
            Problem.stop(self, status)

    cdef bint is_constrained(self) noexcept nogil:
        return self.constraints is not None and self.constraints.count > 0

    cdef bint is_plain(self) noexcept nogil:
        return self.mass is None and self.preconditioner.is_entrywise and self.v.weights == NULL

    cdef int apply_pencil(
        self, const double* vector, double* mass_vector, double* out, double* sums
    ) except -1 nogil:
        """out = (A − ρB)·vector, and mass_vector = B·vector if there is a B."""
        if self.mass is not None:
            self.mass.apply(vector, 0, vector, mass_vector, self.team, sums)
        else:
            mass_vector = <double*>vector
        return self.matrix.apply(vector, self.value, mass_vector, out, self.team, sums)

    cdef int update_point(self, double step, double square, double fall) except -1 nogil:
        """x₊ = (x + αη)/√square and ρ₊ = ρ + fall. The sums are this process's alone."""
        self.v.step, self.v.shrink, self.v.fall = step, 1 / sqrt(square), fall
        self.v.image_step = step
        if self.is_single:
            self.single.move(&self.v, self.sums)
        else:
            self.team.sweep(MOVE, &self.v, self.length, self.sums)
            self.v.residual, self.v.image = self.v.image, self.v.residual
        self.value += fall
        return 0

    cdef int measure(self, bint project, bint sums_are_stale) except -1 nogil:
        """Project and precondition the residual, and complete the sums."""
        cdef double leak = 0
        if sums_are_stale:
            self.return_to_double()
        project = self.is_constrained() and (project or not self.is_plain())
        if project:
            leak = self.constraints.project_residual(self.v.residual)
        self.v.preconditioned = self.preconditioner.apply(self.v.residual, self.team)
        if sums_are_stale or project or not self.preconditioner.is_entrywise:
            self.team.sweep(MEASURE, &self.v, self.length, self.sums)
        self.team.total(self.sums, STATE_SUMS)
        self.grad_norm = 2 * sqrt(self.sums[RR])
        self.gradient_square = 4 * (self.sums[RZ] - self.sums[BZ] * self.sums[XR])

        if project:
            # A residual leaks towards converged eigenvectors only slowly, so project as seldom as
            # keeps the leak small. Other constraints leak at once and hold the interval at 1.
            self.direction_leaks |= self.steps_since_projection > 1 or self.growth > MOST_GROWTH
            if leak > 1e-8 * self.sums[RR]:
                self.projection_interval = max(1, self.projection_interval // 2)
            elif leak < 1e-11 * self.sums[RR] and not self.fresh:
                self.projection_interval = min(
                    self.projection_interval + 1 + self.projection_interval // 4,
                    LONGEST_PROJECTION_INTERVAL,
                )
            self.steps_since_projection, self.growth = 0, 1
        return 0

    cdef int leave_null_space(self) except -1 nogil:
        return reject_infinite()

    cdef void return_to_double(self) noexcept nogil:
        if self.is_single:
            self.single.unload_direction(&self.v)
            if not self.fresh:
                self.single.unload_residual(&self.v)
        self.is_single = False

    cdef int refresh(self) except -1 nogil:
        """Compute ρ and r from the matrices, because the recurrences drift."""
        cdef double sums[MAX_SUMS]
        self.return_to_double()
        if self.is_constrained():
            self.constraints.project(self.v.x)
        self.apply_pencil(self.v.x, self.v.mass_x, self.v.image, sums)
        self.team.total(sums, 2)
        if not isfinite(sums[0] + sums[1]):
            self.status = NOT_FINITE
            return 0
        if sums[1] <= 0:
            self.require_semidefinite(sums[1], self.norm_of(self.v.x))
            return self.leave_null_space()

        self.v.residual, self.v.image = self.v.image, self.v.residual
        if self.status == NOT_FINITE:  # the passes multiply these by 0
            memset(self.v.image, 0, self.length * sizeof(double))
            memset(self.v.direction, 0, self.length * sizeof(double))
            memset(self.v.mass_direction, 0, self.length * sizeof(double))
        cdef double old_value = self.value
        self.update_point(0, sums[1], sums[0] / sums[1])
        if self.mass is not None and fabs(old_value) > CANCELLATION * fabs(self.value):
            self.value = 0  # a vector of little mass had a huge ρ, whose rounding is now in r
            return self.refresh()
        # Once more, for the rounding in those two long sums.
        self.team.total(self.sums, STATE_SUMS)
        self.update_point(0, self.sums[XB], self.sums[XR] / self.sums[XB])
        self.fresh = True
        return self.measure(True, False)


cdef int reject_infinite() except -1 with gil:
    raise InfiniteError
