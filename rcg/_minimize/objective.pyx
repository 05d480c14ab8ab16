"""A cost composed with a manifold: values, Riemannian gradients and their rounding errors."""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, NAN, fabs, fmax, fmin, ilogb, isfinite, ldexp, sqrt
from libc.string cimport memcpy

from rcg._kernels.arrays cimport absolute_dot, all_finite, combine, dot, scale
from rcg._kernels.views cimport on_cache_line
from rcg._minimize.costs.cost cimport Function
from rcg._minimize.costs.differences cimport Differences
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np

# What a projection leaves below this share is partly its own rounding, and far from tangent.
cdef double ONLY_ROUNDING = 1e-10


cdef class Objective:
    def __init__(
        self,
        Geometry geometry not None,
        Function cost not None,
        Function derivative not None,
        bint is_riemannian,
    ):
        self.geometry, self.cost, self.derivative = geometry, cost, derivative
        self.is_riemannian = is_riemannian
        self.by_differences = isinstance(derivative, Differences)
        self.unit, self.first_value, self.memory = 1, NAN, []
        self.new_site(&self.here)
        self.new_site(&self.trial)
        self.new_site(&self.previous)
        self.new_site(&self.best)

    cdef double* new_vector(self, Py_ssize_t extra) except NULL:
        array = np.empty(self.geometry.size + extra + 7)
        self.memory.append(array)
        return <double*>on_cache_line(address(array))

    cdef int new_site(self, Site* site) except -1:
        site.at.x = self.new_vector(self.geometry.cache_size)
        site.at.cache = site.at.x + self.geometry.size
        site.gradient = self.new_vector(0)
        site.known, site.step, site.value = NOTHING, NAN, NAN
        return 0

    def keep_raw_gradients(self):
        """Call this before the first evaluation."""
        self.here.raw, self.trial.raw = self.new_vector(0), self.new_vector(0)
        self.previous.raw, self.best.raw = self.new_vector(0), self.new_vector(0)

    def place(self, x, str name):
        """Make `x` the iterate."""
        self.here.known, self.here.value = NOTHING, NAN
        self.forget_trials()
        self.geometry.layout.read(x, self.here.at.x, name)
        if not self.geometry.prepare(self.here.at):
            raise ValueError(f"{name} is not a point of the manifold, or its squares overflow.")

    def restart(self):
        """The cost has changed a little. Keep the iterate, the counts and the noise."""
        self.here.known, self.here.value = NOTHING, NAN
        self.first_value, self.unit = NAN, 1
        self.forget_trials()

    cdef int start(self) except -1 nogil:
        if self.here.known == NOTHING:
            self.evaluate(&self.here)
        if isfinite(self.here.value):
            if not isfinite(self.first_value):
                self.first_value = self.here.value
            self.differentiate(&self.here)
        return 0

    cdef bint try_step(self, double step, const double* u) except -1 nogil:
        if step == self.trial.step:
            return True
        self.trial, self.previous = self.previous, self.trial
        if step == self.trial.step:
            return True
        self.give_up(&self.trial)
        if not self.cost.has_time():
            return False
        self.trial.step = step
        if self.reach(step, u):
            self.evaluate(&self.trial)
        return True

    cdef bint reach(self, double step, const double* u) except -1 nogil:
        cdef Point end = self.trial.at
        return self.geometry.retract(self.here.at, step, u, end) and self.geometry.is_sound(end)

    cdef void forget_steps(self) noexcept nogil:
        self.trial.step = self.previous.step = NAN

    cdef void give_up(self, Site* site) noexcept nogil:
        if -INFINITY < site.value < fmin(self.here.value, self.best.value):
            site[0], self.best = self.best, site[0]
        site.known, site.step, site.value = NOTHING, NAN, NAN

    cdef void advance(self) noexcept nogil:
        self.here, self.trial = self.trial, self.here
        self.give_up(&self.previous)
        self.trial.step = self.trial.value = NAN

    cdef int evaluate(self, Site* site) except -1 nogil:
        site.value = self.cost.evaluate(site.at, site.gradient)
        site.known = ITS_RAW_GRADIENT if self.derivative is self.cost else ITS_VALUE
        return 0

    cdef int differentiate(self, Site* site) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        if site.known == ITS_GRADIENT:
            return 0
        if site.known == ITS_VALUE:
            self.derivative.evaluate(site.at, site.gradient)
        site.known = ITS_GRADIENT
        if site.raw != NULL:
            memcpy(site.raw, site.gradient, size * sizeof(double))
        site.magnitude = fabs(site.value) + absolute_dot(size, site.at.x, site.gradient)
        site.magnitude += self.derivative.hidden_size
        if self.unit != 1:
            scale(size, 1 / self.unit, site.gradient, site.gradient)
        site.raw_norm = self.unit * sqrt(dot(size, site.gradient, site.gradient))
        site.raw_norm += self.derivative.hidden_norm
        return self.to_gradient(site.at, site.gradient)

    cdef int to_gradient(self, Point at, double* g) except -1 nogil:
        if self.is_riemannian:
            return self.geometry.project(at, g)
        return self.geometry.to_gradient(at, g)

    cdef double norm_at(self, const Site* site) except? -1 nogil:
        if site.known != ITS_GRADIENT:
            return NAN
        return sqrt(self.geometry.inner(site.at, site.gradient, site.gradient))

    cdef double normalise(self) except? -1 nogil:
        cdef double norm = self.norm_at(&self.here), size, unit
        cdef Py_ssize_t i
        if norm * self.unit < ONLY_ROUNDING * self.here.raw_norm:
            self.geometry.project(self.here.at, self.here.gradient)
            norm = self.norm_at(&self.here)
        for _ in range(3):
            if 1e-50 < norm < 1e50 or self.here.known != ITS_GRADIENT:
                break
            size = norm
            if not 0 < norm < INFINITY:
                size = 0
                for i in range(self.geometry.size):
                    size = fmax(size, fabs(self.here.gradient[i]))
            if not 0 < size < INFINITY:
                break
            unit = fmin(fmax(ldexp(self.unit, ilogb(size)), ldexp(1, -1000)), ldexp(1, 1000))
            scale(self.geometry.size, self.unit / unit, self.here.gradient, self.here.gradient)
            self.unit, self.best.value = unit, NAN  # its gradient is in the old unit
            norm = self.norm_at(&self.here)
        return norm

    cdef double value_error(self) noexcept nogil:
        cdef double rounding = ROUNDINGS * self.cost.value_epsilon * self.here.magnitude
        return fmax(self.measured_noise, rounding) + DBL_MIN / DBL_EPSILON  # or it may underflow

    cdef double gradient_error(self) noexcept nogil:
        if self.by_differences:
            return (<Differences>self.derivative).amplification * (
                self.value_error() / ROUNDINGS
            )
        if self.geometry.has_plain_metric and isfinite(self.here.raw_norm):
            # The projection subtracts the normal part, and leaves its rounding error behind.
            return self.here.raw_norm * fmax(8 * DBL_EPSILON, self.derivative.gradient_epsilon)
        return 0

    cdef object copy_of(self, const double* v):
        flat = np.empty(self.geometry.size)
        memcpy(address(flat), v, self.geometry.size * sizeof(double))
        return flat

    cdef object gradient_of(self, const Site* site):
        flat = np.full(self.geometry.size, NAN)
        if site.known == ITS_GRADIENT:
            scale(self.geometry.size, self.unit, site.gradient, address(flat))
        return flat

    cdef int gradient_change(
        self, double step, const double* u, double unit, double* out
    ) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size
        self.give_up(&self.trial)
        if not (self.cost.has_time() and self.reach(step, u)):
            scale(size, NAN, u, out)
            return 0
        self.derivative.evaluate(self.trial.at, out)
        self.to_gradient(self.trial.at, out)
        combine(size, 1, out, -self.unit, self.here.gradient, out)
        scale(size, 1 / unit, out, out)
        return self.geometry.project(self.here.at, out)

    # The rest serves Python. Vectors are flat, and in the caller's units.

    @property
    def x(self):
        return self.geometry.layout.wrap(self.here.at.x)

    @property
    def flat_x(self):
        return self.copy_of(self.here.at.x)

    @property
    def raw_gradient(self):
        if self.here.raw == NULL:
            raise ValueError("The objective must keep its raw gradients.")
        return self.copy_of(self.here.raw)

    @property
    def value(self):
        return self.here.value

    @property
    def gradient(self):
        return self.gradient_of(&self.here)

    @property
    def grad_norm(self):
        return self.normalise() * self.unit

    def errors(self):
        return self.value_error(), self.gradient_error()

    def has_time(self):
        return self.cost.has_time()

    def accept_noise(self, double noise):
        """Take changes of f below `noise` for rounding from now on."""
        self.measured_noise = noise

    def forget_gradient(self):
        self.here.known = ITS_VALUE
        self.forget_trials()

    def forget_trials(self):
        self.trial.value = self.previous.value = self.best.value = NAN
        self.forget_steps()

    def count_from(self, Objective other not None):
        """Carry on the counts of calls that `other` has reached."""
        self.cost.calls, self.derivative.calls = other.cost.calls, other.derivative.calls

    def inner(self, double[::1] u not None, double[::1] v not None):
        return self.geometry.inner(self.here.at, &u[0], &v[0])

    def project(self, double[::1] v not None):
        self.geometry.project(self.here.at, &v[0])

    def value_along(self, double step, double[::1] u not None):
        self.forget_steps()
        self.try_step(step, &u[0])
        return self.trial.value

    def change_along(self, double step, double[::1] u not None):
        change = np.empty(self.geometry.size)
        self.gradient_change(step, &u[0], 1, address(change))
        return change

    def move_along(self, double step, double[::1] u not None):
        """Make R(step·u) the iterate, and say so, if f and g are finite there."""
        if not isfinite(self.value_along(step, u)):
            return False
        self.differentiate(&self.trial)
        if not all_finite(self.geometry.size, self.trial.gradient):
            return False
        self.advance()
        return True

    def sample(self, x, bint with_gradient):
        """Return f, g and the rounding error of f at `x`. The iterate stays."""
        self.give_up(&self.trial)
        self.geometry.layout.read(x, self.trial.at.x, "x")
        if self.geometry.prepare(self.trial.at):
            self.evaluate(&self.trial)
        self.trial.magnitude = fabs(self.trial.value)
        if with_gradient and isfinite(self.trial.value):
            self.differentiate(&self.trial)
        error = ROUNDINGS * self.cost.value_epsilon * self.trial.magnitude
        return self.trial.value, self.gradient_of(&self.trial), fmax(error, self.measured_noise)

    def move_to_best(self):
        """Make the lowest point met the iterate, if it is clearly lower and has a gradient."""
        self.give_up(&self.trial)
        self.give_up(&self.previous)
        if self.best.value < self.here.value - self.value_error():
            self.differentiate(&self.best)
            if np.isfinite(self.gradient_of(&self.best)).all():
                self.here, self.best = self.best, self.here
        self.best.value = NAN
