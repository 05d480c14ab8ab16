"""Any cost on any manifold, as the loop sees it."""

from libc.math cimport INFINITY, NAN, fabs, fmax, isfinite, sqrt

from rcg._geometry.geometry cimport Geometry, Point
from rcg._linalg.arrays cimport absolute_dot, combine, scale
from rcg._problems.objective cimport ITS_GRADIENT, ITS_VALUE, NOTHING, Objective, Site
from rcg._problems.progress cimport Progress
from rcg._solver.line cimport CONVERGED, LINE_SEARCH_FAILED, MAX_TIME, NOT_FINITE, RUNNING
from rcg._solver.problem cimport Arrival, Problem

cdef double TOLERANCE = 1e-9  # of the default rule, on the relative distance to the minimiser


cdef class GeneralProblem(Problem):
    """Three sites: the iterate, the latest trial, and the best other trial since the last move.

    `referee` decides the cases that need extra evaluations; see general_referee.py.
    """

    cdef readonly Objective objective
    cdef readonly Progress progress
    cdef Geometry geometry
    cdef object preconditioner, referee
    cdef bint is_preconditioned, needs_change, has_rescaled
    cdef double gtol  # negative for the default rule
    cdef Site here, trial, spare
    cdef double* direction
    cdef double* velocity  # DRη at the step `velocity_step`, where φ′ is `velocity_slope`
    cdef double velocity_step, velocity_slope
    cdef double* carried
    cdef double* z
    cdef double* old_z

    # What the last line search met, and what went wrong with the preconditioner.
    cdef readonly bint met_not_finite, met_rise, met_abyss, bad_preconditioner

    def __init__(self, Objective objective not None, x0, preconditioner, referee, gtol, needs_change):
        self.objective, self.geometry, self.progress = objective, objective.geometry, Progress()
        self.preconditioner, self.is_preconditioned = preconditioner, preconditioner is not None
        self.referee, self.needs_change = referee, needs_change
        self.gtol = -1 if gtol is None else gtol
        objective.new_site(&self.here)
        objective.new_site(&self.trial)
        objective.new_site(&self.spare)
        self.direction, self.velocity = objective.new_vector(0), objective.new_vector(0)
        self.carried = objective.new_vector(0)
        if self.is_preconditioned:
            self.z, self.old_z = objective.new_vector(0), objective.new_vector(0)
        self.geometry.layout.read(x0, self.here.at.x, "x0")
        if not self.geometry.prepare(self.here.at):
            raise ValueError("x0 is not a point of the manifold, or its squares overflow.")

    cdef int start(self) except -1 nogil:
        self.objective.cost.deadline = self.deadline
        if self.here.known == NOTHING:
            self.objective.evaluate(&self.here)
        if isfinite(self.here.value):
            self.objective.differentiate(&self.here)
        return self.settle()

    cdef int settle(self) except -1 nogil:
        """Make `here` the iterate."""
        self.trial.value = self.spare.value = self.trial.step = self.spare.step = NAN
        self.grad_norm = NAN
        if self.here.known == ITS_GRADIENT:
            self.grad_norm = self.objective.normalise(&self.here)
        cdef double unit = self.objective.unit
        self.has_rescaled = unit != self.value_unit
        self.value_unit = self.gradient_unit = self.direction_unit = unit
        self.value = self.here.value / unit
        self.noise = self.objective.value_error(&self.here) / unit
        self.gradient_square = self.grad_norm * self.grad_norm
        if not self.is_preconditioned:
            self.old_z, self.z = self.z, self.here.gradient
        elif isfinite(self.grad_norm):
            self.precondition()
        self.count()
        return 0

    cdef int precondition(self) except -1 nogil:
        self.z, self.old_z = self.old_z, self.z
        with gil:
            layout = self.geometry.layout
            z = self.preconditioner(layout.wrap(self.here.at.x), layout.wrap(self.here.gradient))
            self.geometry.layout.read(z, self.z, "The result of the preconditioner")
        self.geometry.project(self.here.at, self.z)
        self.gradient_square = self.inner(self.here.gradient, self.z)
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
        self.progress.note_point(self.here.value, self.noise * self.value_unit, grad_norm)
        if self.gtol >= 0:
            self.apply_gtol(grad_norm)
        else:
            self.apply_default_rule(grad_norm)
        if self.status == RUNNING and self.progress.has_stalled():
            self.measure()
            with gil:
                self.stop(self.referee.judge_stall(self))
        if self.status == RUNNING and not 0 < self.gradient_square < INFINITY:
            self.bad_preconditioner = True
            self.status = LINE_SEARCH_FAILED if isfinite(self.gradient_square) else NOT_FINITE
        self.count()
        return self.has_rescaled

    cdef int apply_gtol(self, double grad_norm) except -1 nogil:
        if self.progress.steps == 0:
            self.measure()
        if grad_norm <= self.gtol:
            self.status = CONVERGED
            if self.objective.by_differences and self.gradient_error() > 4 * self.gtol:
                self.status = LINE_SEARCH_FAILED  # the differences rounded to nothing
        return 0

    cdef int apply_default_rule(self, double grad_norm) except -1 nogil:
        cdef bint is_noise = grad_norm <= self.gradient_error()
        self.measure()
        if self.progress.has_faded(grad_norm) or (is_noise and not self.objective.by_differences):
            self.status = CONVERGED
        elif self.progress.has_settled(grad_norm) or is_noise:
            with gil:
                if self.referee.confirms(self):
                    self.status = CONVERGED
        return 0

    cdef inline double gradient_error(self) noexcept nogil:
        return self.objective.gradient_error(&self.here)

    cdef int measure(self) except -1 nogil:
        self.progress.tolerance = fmax(TOLERANCE, 30 * self.objective.derivative.gradient_epsilon)
        self.progress.note_size(sqrt(fabs(self.inner(self.here.at.x, self.here.at.x))))
        return 0

    cdef int turn(self, double weight) except -1 nogil:
        self.trial.step = self.spare.step = self.velocity_step = NAN
        self.met_not_finite = self.met_rise = False
        if not isfinite(self.grad_norm):
            self.slope = self.direction_norm = NAN
            return 0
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
        return 1 / self.direction_norm if self.has_rescaled else 0  # the last step's unit is stale

    cdef double change_at(self, double step) except? -1 nogil:
        if step == self.spare.step:
            self.trial, self.spare = self.spare, self.trial
        elif step != self.trial.step:
            if not self.objective.cost.has_time():
                self.stop(MAX_TIME)
                return NAN
            if isfinite(self.trial.value) and not self.spare.value <= self.trial.value:
                self.trial, self.spare = self.spare, self.trial
            self.objective.reach(self.here.at, step, self.direction, &self.trial)
            self.count()
        cdef double change = (self.trial.value - self.here.value) / self.value_unit
        self.met_not_finite |= not isfinite(change)
        self.met_rise |= self.noise < change < INFINITY
        self.met_abyss |= self.trial.value == -INFINITY
        return change

    cdef double slope_at(self, double step) except? -1 nogil:
        if step != self.velocity_step or self.trial.known != ITS_GRADIENT:
            self.objective.differentiate(&self.trial)
            self.count()
            self.carry(self.here.at, step, self.trial.at, self.direction, self.velocity)
            self.velocity_step = step
            self.velocity_slope = self.geometry.inner(
                self.trial.at, self.trial.gradient, self.velocity
            )
            if not isfinite(self.velocity_slope):
                self.met_not_finite = True
                if not self.objective.cost.has_time():
                    self.stop(MAX_TIME)
        return self.velocity_slope

    cdef inline int carry(
        self, Point start, double step, Point end, const double* v, double* out
    ) except -1 nogil:
        return self.geometry.differentiate(start, step, self.direction, end, v, out)

    cdef int move(self, double step, Arrival* arrival) except -1 nogil:
        cdef double length = step * self.direction_norm
        cdef double bend = (self.velocity_slope - self.slope) / self.direction_norm
        self.progress.note_step(length, self.value_unit * (bend / length))
        self.here, self.trial = self.trial, self.here
        arrival.slope = self.velocity_slope
        arrival.stretch = sqrt(self.inner(self.velocity, self.velocity)) / self.direction_norm
        self.settle()

        self.carry(self.trial.at, step, self.here.at, self.trial.gradient, self.carried)
        arrival.overlap = self.inner(self.z, self.carried)
        arrival.change_square = self.change_square(step) if self.needs_change else NAN
        return 0

    cdef double change_square(self, double step) except? -1 nogil:
        """Return ⟨g₊ − Tg, z₊ − Tz⟩, where `carried` holds Tg."""
        cdef double* z_change = self.carried
        combine(self.geometry.size, 1, self.here.gradient, -1, self.carried, self.carried)
        if self.is_preconditioned:
            z_change = self.spare.gradient
            self.carry(self.trial.at, step, self.here.at, self.old_z, z_change)
            combine(self.geometry.size, 1, self.z, -1, z_change, z_change)
        return self.inner(self.carried, z_change)

    def snapshot(self):
        return {
            "x": self.geometry.layout.wrap(self.here.at.x),
            "fun": self.here.value,
            "jac": self.geometry.layout.unflatten(self.objective.gradient_of(&self.here)),
            "grad_norm": self.grad_norm * self.gradient_unit,
        }

    # The rest is for the referee.

    def errors(self):
        """Return the bounds on the errors of f and of g at the iterate."""
        return self.objective.value_error(&self.here), self.gradient_error()

    def keep_best_trial(self):
        """Move to a trial that the line search refused, if it is clearly lower than the iterate."""
        if isfinite(self.spare.value) and not -INFINITY < self.trial.value <= self.spare.value:
            self.trial, self.spare = self.spare, self.trial
        if -INFINITY < self.trial.value < self.here.value - self.noise * self.value_unit:
            self.objective.differentiate(&self.trial)
            if isfinite(absolute_dot(self.geometry.size, self.trial.gradient, self.trial.at.x)):
                self.here, self.trial = self.trial, self.here
                self.settle()
        self.count()
        if isfinite(self.grad_norm):
            self.measure()

    def accept_noise(self, double noise):
        """Take changes of f below `noise` for rounding from now on."""
        self.objective.accept_noise(&self.here, noise)
        if self.objective.by_differences:
            self.here.known = ITS_VALUE  # they need a longer step

    def look(self, double distance, bint with_gradient):
        """Go `distance` down the gradient. Return f, and g (flat) with its norm if asked to."""
        cdef double norm = NAN
        self.trial.known, self.trial.value = NOTHING, NAN
        if self.objective.cost.has_time():
            self.objective.reach(
                self.here.at, -distance / self.grad_norm, self.here.gradient, &self.trial
            )
        value, self.trial.step = self.trial.value, NAN
        if with_gradient and isfinite(self.trial.value):
            self.objective.differentiate(&self.trial)
            norm = sqrt(self.geometry.inner(self.trial.at, self.trial.gradient, self.trial.gradient))
        self.trial.value = NAN
        self.count()
        gradient = self.objective.gradient_of(&self.trial) if with_gradient else None
        return value, gradient, norm * self.gradient_unit
