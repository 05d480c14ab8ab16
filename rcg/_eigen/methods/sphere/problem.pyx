"""One eigenpair as a problem for the loop: where the Rayleigh quotient starts and when it stops."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, fmax, fmin, isfinite, sqrt
from libc.string cimport memcpy

from rcg._eigen.methods.sphere.constraints cimport Constraints
from rcg._eigen.inverses.preconditioner cimport Preconditioner, Progress
from rcg._eigen.methods.sphere.drift cimport Drift
from rcg._eigen.methods.sphere.passes cimport BB, RZ, XR
from rcg._eigen.methods.sphere.precision cimport SinglePrecision
from rcg._eigen.methods.sphere.quotient cimport RayleighQuotient
from rcg._eigen.methods.sphere.stopping cimport ResidualTest
from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.level1 cimport ADD, Pair
from rcg._kernels.views cimport first_of
from rcg._operators.operator cimport NEVER, READY, Operator
from rcg._runtime.clock cimport now
from rcg._runtime.pacer cimport Pacer
from rcg._runtime.random_vectors cimport RandomVectors
from rcg._runtime.team cimport Team
from rcg._solver.line cimport NOT_FINITE, RUNNING
from rcg._solver.problem cimport POWELL_LIMIT

# The size of the random perturbation that a distrusted start gets, relative to the start itself.
cdef double LEAST_PERTURBATION = 0.05
cdef double MOST_PERTURBATION = 1e4

# With exact steps, successive gradients overlap only because ρ has moved, and restarting sooner
# than Powell does saves products. The limit relaxes to his where restarts keep coming,
# and then they give way to softer ones.
cdef double FIRST_OVERLAP_LIMIT = 0.01

cdef Py_ssize_t SHORTEST_SINGLE = 128  # shorter vectors spend their time on scalars
cdef int PROBES_AFTER_STRIKE = 3
cdef double LOST_MASS = 1e-2  # an eigenvalue with this relative error is as good as infinite


@cython.final
cdef class RayleighProblem(RayleighQuotient):
    """Minimise in the scaled units of the operators. `gtol` is in the caller's, or None."""

    cdef ResidualTest test
    cdef Drift drift  # None unless single precision is allowed
    cdef Pacer pacer
    cdef RandomVectors random
    cdef bint distrusted, needs_search, is_given
    cdef readonly double point_unit
    cdef readonly double given_value  # ρ at the start as it was given, before any perturbation
    cdef readonly double perturbation

    def __init__(
        self,
        Operator matrix not None,
        Operator mass,
        Preconditioner preconditioner not None,
        Constraints constraints,
        Team team not None,
        RandomVectors random not None,
        Pacer pacer,
        gtol,
        double tolerance,
    ):
        RayleighQuotient.__init__(self, matrix, mass, preconditioner, constraints, team)
        self.pacer, self.random = pacer, random
        cdef double epsilon = self.matrix.epsilon
        self.point_unit = 1
        if self.mass is not None:
            self.point_unit = sqrt(self.mass.scale)
            epsilon = fmax(epsilon, self.mass.epsilon)
        self.value_unit = self.point_unit * self.point_unit / self.matrix.scale
        self.gradient_unit = self.point_unit / fabs(self.matrix.scale)
        self.direction_unit = self.gradient_unit / preconditioner.scale
        bound = None if gtol is None else gtol / self.gradient_unit / 2
        self.test = ResidualTest(bound, epsilon, tolerance)

    def allow_single_precision(self, workers):
        """Let runs take their steps in single precision, where that is safe and pays."""
        if self.mass is None and self.constraints is None and not self.team.distributed:
            if self.matrix.length >= SHORTEST_SINGLE and self.matrix.single_bytes is not None:
                self.single = SinglePrecision(self.matrix, self.team, workers)
                # A dense copy fills fresh memory, and its threads must wait for those of BLAS.
                self.drift = Drift(2 if self.matrix.shared_entries is None else 1)

    def place(self, start, bint distrusted=False, bint needs_search=False):
        """Set the next start: a vector with entries of moderate size, or None for a random one.

        A `distrusted` one is perturbed. With `needs_search`, the run cannot end at once by luck.
        """
        cdef const double[::1] entries
        if start is None:
            self.random.fill(self.v.x, NULL)
        else:
            entries = start.view(float)
            if entries.shape[0] != self.length:
                raise ValueError("The start has the wrong length.")
            memcpy(self.v.x, first_of(entries), self.length * sizeof(double))
        self.distrusted, self.needs_search = distrusted, needs_search
        self.is_given = start is not None
        self.fresh = False
        self.value = 0
        self.grad_norm = NAN

    cdef int start(self) except -1 nogil:
        self.nfev += 1
        self.njev += 1
        self.curvature = self.v.fall = 0
        self.return_to_double()
        if self.drift is not None:
            self.drift.begin()
        if not self.fresh:
            self.preconditioner.begin()
            self.v.weights = self.preconditioner.weights
        cdef bint is_entrywise = self.preconditioner.is_entrywise
        self.overlap_limit = FIRST_OVERLAP_LIMIT if is_entrywise else POWELL_LIMIT
        self.projection_interval, self.is_flexible = 1, not is_entrywise
        if not self.fresh:  # it is when a run goes on from where the last one converged
            self.refresh()
        self.given_value = self.value
        cdef double size = self.norm_of(self.v.x)
        cdef double sensitivity = fabs(self.matrix.scale) * self.matrix.magnitude * size
        if self.distrusted and self.status == RUNNING:
            # The nearer x is to an eigenvector, the more it takes to drown a wrong one.
            self.perturbation = 2e-3 * sensitivity / self.grad_norm
            self.perturbation = fmin(fmax(self.perturbation, LEAST_PERTURBATION), MOST_PERTURBATION)
            self.random.fill(self.v.image, NULL)
            self.add_to_x(self.perturbation * size / self.norm_of(self.v.image), self.v.image)
            self.refresh()
        self.distrusted = False
        self.test.reset(sensitivity)
        if self.needs_search:
            # An operator's noise can cancel any residual by chance, so none is conclusive.
            rows = INFINITY if self.matrix.is_inexact else <double>self.team.all_rows
            self.test.distrust(rows, self.grad_norm / 2)
        self.needs_search = self.is_given = False
        return 0

    cdef int leave_null_space(self) except -1 nogil:
        if not self.is_given:
            return RayleighQuotient.leave_null_space(self)
        self.is_given = False
        self.random.fill(self.v.x, NULL)
        return self.refresh()

    cdef bint judge(self) except -1 nogil:
        if self.status != RUNNING or not self.check_finite():
            return True
        cdef double residual = self.grad_norm / 2, fall = -self.v.fall
        cdef double mass_norm = sqrt(self.sums[BB])
        cdef bint must_restart = False
        if self.pacer is not None:
            self.pacer.tick(now())
        if self.v.along_direction == 0:  # the last step was a restart
            self.overlap_limit = fmin(1.1 * self.overlap_limit, POWELL_LIMIT)
            self.is_flexible |= self.overlap_limit == POWELL_LIMIT
        self.test.update(self.value, self.curvature, mass_norm)
        if self.drift is not None and not self.fresh:
            must_restart = self.watch_drift()
            residual = self.grad_norm / 2

        # A residual that lies along Bx is an error in ρ, which no step can remove.
        if self.test.is_due(residual) or fabs(self.sums[XR]) * mass_norm > residual / 2:
            self.confirm(residual)
            if self.status != RUNNING or not self.check_finite():
                return True
            self.test.update(self.value, self.curvature, sqrt(self.sums[BB]))
            self.status = self.test.verdict(self.grad_norm / 2)
            must_restart |= not self.grad_norm / 2 <= 1.1 * residual
        if self.status != RUNNING:
            return must_restart

        residual = self.grad_norm / 2
        cdef double goal = fmax(self.test.target, self.test.floor)
        cdef Progress progress = Progress(
            self.value, fall, residual, goal, residual / mass_norm, self.sums[RZ]
        )
        while self.preconditioner.follow(&progress):
            self.v.weights = self.preconditioner.weights
            self.is_flexible = not self.preconditioner.is_entrywise
            if self.is_flexible:
                self.overlap_limit = POWELL_LIMIT
            if self.is_single:
                self.refresh()
            else:
                self.measure(True, True)
            must_restart = True
            if not self.sums[RZ] <= 0 or self.preconditioner.is_entrywise:
                break
            progress.energy = self.sums[RZ]
        if self.drift is not None and not self.is_single and not self.test.failures:
            self.try_single(goal)
        return must_restart

    cdef int try_single(self, double goal) except -1 nogil:
        if not self.preconditioner.is_entrywise:
            return 0
        if not self.drift.would_repay(self.grad_norm / 2, goal):
            return 0
        if not self.drift.is_safe(self.matrix.single_size(self.value)):
            return 0
        cdef int readiness = self.single.prepare()
        if readiness == READY:
            self.is_single = self.single.load(&self.v, self.sums)
            self.drift.start_spell(self.matrix.single_size(self.value), self.grad_norm / 2)
        self.drift.has_given_up = readiness == NEVER or readiness == READY and not self.is_single
        return 0

    cdef bint watch_drift(self) except -1 nogil:
        """After a step, compute r in double if it needs that. True if η is then of no use."""
        cdef double residual = self.grad_norm / 2, goal = fmax(self.test.target, self.test.floor)
        self.drift.follow(self.v.step * self.direction_norm, self.curvature, residual)
        if not self.is_single:
            return False
        if not self.drift.is_safe(self.matrix.single_size(self.value)):
            self.drift.has_given_up = True
        elif not self.drift.is_update_due(residual, goal):
            if residual <= goal:
                self.return_to_double()
            return False
        self.refresh()
        return not self.drift.end_spell(self.single.distance_from(&self.v), residual)

    cdef int confirm(self, double residual) except -1 nogil:
        """Compute r afresh, and its rounding error too unless r meets the target outright."""
        if not self.test.failures and residual <= self.test.target:
            if not self.fresh:
                self.refresh()
            if not self.grad_norm / 2 > self.test.target or self.test.given >= 0:
                return 0
        cdef double value = self.value
        for _ in range(PROBES_AFTER_STRIKE if self.test.strikes else 1):
            self.probe_sensitivity()
        self.refresh()
        if self.mass is not None and fabs(value) > 2 * fabs(self.value):  # it was all cancellation
            self.probe_sensitivity()
            self.refresh()
        return 0

    cdef bint check_finite(self) noexcept nogil:
        if not isfinite(self.value + self.grad_norm + self.gradient_square):
            self.status = NOT_FINITE
        return self.status != NOT_FINITE

    cdef int probe_sensitivity(self) except -1 nogil:
        """Multiply x with random signs, as its rounding errors have. This overwrites r."""
        cdef double unused[MAX_SUMS]
        self.return_to_double()
        self.random.fill(self.v.image, self.v.x)
        self.apply_pencil(self.v.image, self.v.mass_x, self.v.residual, unused)
        cdef double sensitivity = self.norm_of(self.v.residual)
        if self.mass is not None:  # what cancels in A − ρB is still rounded
            sensitivity += fabs(self.value) * self.norm_of(self.v.mass_x)
        if self.matrix.is_inexact:  # its error does not shrink with the entries that x meets
            size = fabs(self.matrix.scale) * self.matrix.magnitude
            sensitivity = max(sensitivity, size * self.norm_of(self.v.x))
        if self.test.strikes:  # x has hardly moved, and few signs can cancel by chance
            sensitivity = max(sensitivity, self.test.sensitivity)
        self.test.sensitivity = sensitivity
        self.fresh = False
        if not isfinite(self.test.sensitivity):
            self.status = NOT_FINITE
        return 0

    cdef void add_to_x(self, double weight, const double* vector) noexcept nogil:
        cdef double unused[MAX_SUMS]
        cdef Pair pair = Pair(self.v.x, vector, weight, 0)
        self.team.sweep(ADD, &pair, self.length, unused)

    def demand(self, double strictness):
        """From now on, aim at this share of the usual residual."""
        self.test.set_strictness(strictness)

    def settle(self):
        """Make ρ and r true values, however the run ended."""
        if not self.fresh:
            with nogil:
                self.refresh()

    def step_back(self):
        """Prepare to go on with a safer preconditioner, if there is one."""
        if not self.preconditioner.step_back():
            return False
        self.v.weights = self.preconditioner.weights
        self.measure(True, True)
        return True

    def meets_tolerance(self):
        self.confirm(self.grad_norm / 2)
        self.test.update(self.value, self.curvature, sqrt(self.sums[BB]))
        return self.fresh and self.test.accepts(self.grad_norm / 2)

    def note_locked_value(self, double value):
        """Note the eigenvalue of a vector that has joined the constraints."""
        self.lowest_locked = fmin(self.lowest_locked, value)

    def has_true_mass(self):
        """Is xᴴBx = 1 clear of its rounding error? If not, x lies in the null space of B."""
        cdef double unused[MAX_SUMS]
        cdef double size = self.norm_of(self.v.x), rounding = self.mass.epsilon * size
        if rounding * size * self.mass.scale * self.mass.magnitude <= LOST_MASS:
            return True
        self.random.fill(self.v.image, self.v.x)
        self.mass.apply(self.v.image, 0, self.v.image, self.v.mass_direction, self.team, unused)
        return not rounding * self.norm_of(self.v.mass_direction) > LOST_MASS

    @property
    def x(self):
        return self.view_of(self.v.x)

    @property
    def mass_x(self):
        return self.view_of(self.v.mass_x)

    cdef view_of(self, const double* vector):
        cdef Py_ssize_t offset = vector - &self.storage[0]
        view = self.storage.base[offset:offset + self.length]
        return view.view(complex) if self.matrix.is_complex else view

    def snapshot(self):
        if self.is_single and not self.fresh:
            self.single.unload_residual(&self.v)
        return {
            "x": self.x * self.point_unit,
            "fun": self.value * self.value_unit,
            "jac": self.view_of(self.v.residual) * (2 * self.point_unit / self.matrix.scale),
            "grad_norm": self.grad_norm * self.gradient_unit,
        }
