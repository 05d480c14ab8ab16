"""Any cost on any manifold, as the loop sees it."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from rcg._kernels.arrays cimport combine, scale
from rcg._minimize.objective cimport Objective, Site
from rcg._minimize.preconditioner cimport Preconditioner
from rcg._minimize.watch cimport Watch
from rcg._solver.line cimport (
    CONVERGED,
    LINE_SEARCH_FAILED,
    MAX_TIME,
    NOT_FINITE,
    RUNNING,
)
from rcg._solver.problem cimport POWELL_LIMIT, Arrival, Problem
from rcg.manifolds._geometry cimport Geometry

# After a long run of conjugate steps, most of g lies along stiff directions, which a few steps
# from a restart remove. So restart once the gradient is near a given tolerance.
cdef double NEAR_TOLERANCE = 2
cdef int LONG_RUN = 30


cdef class CostProblem(Problem):
    """A status of CONVERGED or LINE_SEARCH_FAILED only asks for an examination; see stopping/."""

    cdef readonly Objective objective
    cdef readonly Watch watch
    cdef readonly Preconditioner preconditioner
    cdef Geometry geometry
    cdef bint is_preconditioned, needs_change, has_rescaled
    cdef bint is_modelled, has_lost_model  # z is a whole step; it was until now
    cdef double gtol  # negative for the default rule
    cdef long long conjugate_steps  # since the last restart
    cdef Site* here
    cdef Site* trial
    cdef double* direction
    cdef double* velocity  # DRη at the step last given to slope_at
    cdef double velocity_slope
    cdef double last_length  # of a step
    cdef double* carried
    cdef double* z
    cdef double* old_z
    cdef double* spare_z

    cdef readonly bint met_not_finite, met_rise  # in the last line search
    cdef readonly bint met_minus_infinity, bad_preconditioner

    def __init__(
        self, Objective objective not None, Preconditioner preconditioner not None, needs_change
    ):
        self.objective, self.geometry, self.watch = objective, objective.geometry, Watch()
        self.here, self.trial = &objective.here, &objective.trial
        self.preconditioner, self.needs_change = preconditioner, needs_change
        self.direction, self.velocity = objective.new_vector(0), objective.new_vector(0)
        self.carried = objective.new_vector(0)
        if preconditioner.is_model or not preconditioner.is_identity:
            self.spare_z, self.old_z = objective.new_vector(0), objective.new_vector(0)

    def aim_for(self, gtol):
        self.gtol = -1 if gtol is None else gtol

    cdef int start(self) except -1 nogil:
        self.bad_preconditioner = False
        self.objective.cost.deadline = self.deadline
        self.objective.start()
        self.describe_iterate()
        self.measure()
        return self.precondition(0)

    cdef int describe_iterate(self) except -1 nogil:
        self.grad_norm = self.objective.normalise()
        cdef double unit = self.objective.unit
        self.has_rescaled = unit != self.value_unit
        if self.has_rescaled:
            self.preconditioner.forget()
        self.value_unit = self.gradient_unit = self.direction_unit = unit
        self.value = self.here.value / unit
        self.noise = self.objective.value_error() / unit
        self.count()
        return 0

    cdef int precondition(self, double step) except -1 nogil:
        cdef bint is_finite = isfinite(self.grad_norm), was_modelled = self.is_modelled
        cdef bint is_deferred = is_finite and self.preconditioner.is_deferred
        if is_finite:
            self.preconditioner.follow(self.here, step)
        self.is_preconditioned = is_finite and not (self.preconditioner.is_identity or is_deferred)
        if self.is_preconditioned:
            self.spare_z, self.old_z = self.old_z, self.spare_z
            self.z = self.spare_z
            self.preconditioner.apply(self.here.at, self.here.gradient, self.z)
            self.gradient_square = self.inner(self.here.gradient, self.z)
            if self.preconditioner.is_model and not 0 < self.gradient_square < INFINITY:
                self.preconditioner.forget()  # rounding has spoilt it
                self.is_preconditioned = False
        if not self.is_preconditioned:
            self.z, self.gradient_square = self.here.gradient, self.grad_norm * self.grad_norm
        self.is_modelled = is_deferred or (self.is_preconditioned and self.preconditioner.is_model)
        self.has_lost_model = was_modelled and not self.is_modelled
        self.least_c2 = self.preconditioner.c2 if self.is_modelled else 0
        if self.is_modelled:
            self.direction_unit = 1
        return 0

    cdef inline double inner(self, const double* u, const double* v) except? -1 nogil:
        return self.geometry.inner(self.here.at, u, v)

    cdef inline void count(self) noexcept nogil:
        self.nfev, self.njev = self.objective.cost.calls, self.objective.derivative.calls

    cdef bint judge(self) except -1 nogil:
        cdef double grad_norm = self.grad_norm * self.gradient_unit
        if not isfinite(grad_norm):
            self.status = NOT_FINITE if self.objective.cost.has_time() else MAX_TIME
            return True
        if self.gtol < 0:
            self.measure()
        self.watch.note_point(self.here.value, self.noise * self.value_unit, grad_norm)
        self.status = self.verdict(grad_norm)
        if self.status == RUNNING and not 0 < self.gradient_square < INFINITY:
            self.bad_preconditioner = True
            self.status = LINE_SEARCH_FAILED if isfinite(self.gradient_square) else NOT_FINITE
        self.count()
        cdef bint is_near = grad_norm <= NEAR_TOLERANCE * self.gtol
        self.overlap_limit = 0 if is_near and self.conjugate_steps >= LONG_RUN else POWELL_LIMIT
        return self.has_rescaled or self.is_modelled or self.has_lost_model

    cdef int verdict(self, double grad_norm) noexcept nogil:
        if self.gtol >= 0:
            if grad_norm <= self.gtol:
                return CONVERGED
        elif grad_norm <= self.objective.gradient_error():
            return CONVERGED
        elif self.watch.has_settled(
            self.objective.value_error(), grad_norm, self.preconditioner.stiffness
        ):
            return CONVERGED
        if self.watch.has_stalled():
            return LINE_SEARCH_FAILED
        return CONVERGED if self.watch.has_slowed(self.here.value) else RUNNING

    cdef int measure(self) except -1 nogil:
        cdef double norm = sqrt(fabs(self.inner(self.here.at.x, self.here.at.x)))
        self.watch.note_size(norm, self.objective.derivative.gradient_epsilon)
        return 0

    cdef int turn(self, double weight) except -1 nogil:
        self.objective.forget_steps()
        self.met_not_finite = self.met_rise = False
        self.conjugate_steps = 0 if weight == 0 else self.conjugate_steps + 1
        if not isfinite(self.grad_norm):
            self.slope = self.direction_norm = NAN
            return 0
        if self.preconditioner.is_deferred and self.status == RUNNING:
            self.z, self.is_preconditioned = self.spare_z, True
            self.preconditioner.apply(self.here.at, self.here.gradient, self.z)
            self.count()
            if self.preconditioner.is_spent and self.gtol < 0:
                self.status = CONVERGED
        if weight == 0:
            scale(self.geometry.size, -1, self.z, self.direction)
        else:
            combine(self.geometry.size, -1, self.z, weight, self.velocity, self.direction)
        if weight == 0 and not self.is_preconditioned:
            self.slope, self.direction_norm = -self.gradient_square, self.grad_norm
        else:
            self.slope = self.inner(self.here.gradient, self.direction)
            self.direction_norm = sqrt(self.inner(self.direction, self.direction))
        return 0

    cdef double suggest_step(self) noexcept nogil:
        if self.is_modelled:
            return 1
        if self.has_lost_model:
            return self.last_length / self.direction_norm
        return 1 / self.direction_norm if self.has_rescaled else 0  # the last step's unit is stale

    cdef double change_at(self, double step) except? -1 nogil:
        if not self.objective.try_step(step, self.direction):
            self.stop(MAX_TIME)
        self.count()
        cdef double change = (self.trial.value - self.here.value) / self.value_unit
        self.met_not_finite |= not isfinite(change)
        self.met_rise |= self.noise < change < INFINITY
        self.met_minus_infinity |= self.trial.value == -INFINITY
        return change

    cdef double slope_at(self, double step) except? -1 nogil:
        self.objective.differentiate(self.trial)
        self.count()
        self.geometry.differentiate(
            self.here.at, step, self.direction, self.trial.at, self.direction, self.velocity
        )
        self.velocity_slope = self.geometry.inner(self.trial.at, self.trial.gradient, self.velocity)
        if not isfinite(self.velocity_slope):
            self.met_not_finite = True
            if not self.objective.cost.has_time():
                self.stop(MAX_TIME)
        return self.velocity_slope

    cdef int move(self, double step, Arrival* arrival) except -1 nogil:
        cdef double bend = (self.velocity_slope - self.slope) / self.direction_norm
        self.watch.note_step(self.value_unit * (bend / (step * self.direction_norm)))
        self.objective.advance()
        self.preconditioner.learn(self.trial, self.here, step, self.direction, self.velocity)
        self.last_length = step * self.direction_norm
        arrival.slope = self.velocity_slope
        arrival.stretch = sqrt(self.inner(self.velocity, self.velocity)) / self.direction_norm
        self.describe_iterate()
        self.precondition(step)
        if self.is_modelled:  # β will be 0
            arrival.overlap = arrival.change_square = NAN
            return 0

        self.carry(step, self.trial.gradient, self.carried)
        arrival.overlap = self.inner(self.z, self.carried)
        arrival.change_square = self.change_square(step) if self.needs_change else NAN
        return 0

    cdef inline int carry(self, double step, const double* v, double* out) except -1 nogil:
        """Bring v from the old iterate to the new one."""
        self.geometry.differentiate(self.trial.at, step, self.direction, self.here.at, v, out)
        return 0

    cdef double change_square(self, double step) except? -1 nogil:
        """Return ⟨g₊ − Tg, z₊ − Tz⟩, where `carried` holds Tg."""
        cdef double* z_change = self.carried
        combine(self.geometry.size, 1, self.here.gradient, -1, self.carried, self.carried)
        if self.is_preconditioned:
            z_change = self.trial.gradient  # the old gradient has served
            self.carry(step, self.old_z, z_change)
            combine(self.geometry.size, 1, self.z, -1, z_change, z_change)
        return self.inner(self.carried, z_change)

    def forget(self):
        """Start afresh, after a jump to another point."""
        self.watch.forget()
        self.preconditioner.forget()

    def refresh(self):
        """Catch up with an iterate that was moved or evaluated from outside the loop."""
        self.objective.start()
        self.describe_iterate()
        self.measure()
        self.precondition(0)

    def snapshot(self):
        self.count()
        return {
            "x": self.geometry.layout.wrap(self.here.at.x),
            "fun": self.here.value,
            "jac": self.geometry.layout.unflatten(self.objective.gradient_of(self.here)),
            "grad_norm": self.grad_norm * self.gradient_unit,
        }
