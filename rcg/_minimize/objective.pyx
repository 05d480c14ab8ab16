"""A cost composed with a manifold: values, Riemannian gradients and their rounding errors."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, fmax, fmin, ilogb, isfinite, ldexp, sqrt

from rcg._kernels.arrays cimport absolute_dot, combine, dot, scale
from rcg._minimize.costs.cost cimport Function
from rcg._minimize.costs.differences cimport Differences
from rcg.manifolds._geometry cimport Geometry, address

import numpy as np

cdef double NOISE_IN_EPSILONS = 16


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
        self.unit, self.memory = 1, []
        self.new_site(&self.here)
        self.new_site(&self.trial)
        self.new_site(&self.previous)
        self.new_site(&self.best)

    cdef double* new_vector(self, Py_ssize_t extra) except NULL:
        array = np.empty(self.geometry.size + extra + 7)
        self.memory.append(array)
        cdef double* first = address(array)
        return first + (-(<size_t>first) & 63) // sizeof(double)  # on a cache line

    cdef int new_site(self, Site* site) except -1:
        site.at.x = self.new_vector(self.geometry.cache_size)
        site.at.cache = site.at.x + self.geometry.size
        site.gradient = self.new_vector(0)
        site.known, site.step, site.value = NOTHING, NAN, NAN
        return 0

    def place(self, x, str name):
        """Make `x` the iterate."""
        self.here.known = NOTHING
        self.geometry.layout.read(x, self.here.at.x, name)
        if not self.geometry.prepare(self.here.at):
            raise ValueError(f"{name} is not a point of the manifold, or its squares overflow.")

    cdef int start(self) except -1 nogil:
        if self.here.known == NOTHING:
            self.evaluate(&self.here)
        if isfinite(self.here.value):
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
        if self.geometry.retract(self.here.at, step, u, self.trial.at):
            self.evaluate(&self.trial)
        return True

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
        site.magnitude = fabs(site.value) + absolute_dot(size, site.at.x, site.gradient)
        if self.unit != 1:
            scale(size, 1 / self.unit, site.gradient, site.gradient)
        site.raw_norm = self.unit * sqrt(dot(size, site.gradient, site.gradient))
        if self.is_riemannian:
            return self.geometry.project(site.at, site.gradient)
        return self.geometry.to_gradient(site.at, site.gradient)

    cdef double norm_at(self, const Site* site) except? -1 nogil:
        if site.known != ITS_GRADIENT:
            return NAN
        return sqrt(self.geometry.inner(site.at, site.gradient, site.gradient))

    cdef double normalise(self) except? -1 nogil:
        cdef double norm = self.norm_at(&self.here), size, unit
        cdef Py_ssize_t i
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
        cdef double rounding = NOISE_IN_EPSILONS * self.cost.value_epsilon * self.here.magnitude
        return fmax(self.measured_noise, rounding)

    cdef double gradient_error(self) noexcept nogil:
        if self.by_differences:
            return (<Differences>self.derivative).amplification * (
                self.value_error() / NOISE_IN_EPSILONS
            )
        if self.geometry.has_plain_metric and isfinite(self.here.raw_norm):
            # The projection subtracts the normal part, and leaves its rounding error behind.
            return self.here.raw_norm * fmax(8 * DBL_EPSILON, self.derivative.gradient_epsilon)
        return 0

    cdef object gradient_of(self, const Site* site):
        flat = np.full(self.geometry.size, NAN)
        if site.known == ITS_GRADIENT:
            scale(self.geometry.size, self.unit, site.gradient, address(flat))
        return flat

    # The rest serves the referee and check_gradient. Gradients are flat, in the caller's units.

    def errors(self):
        return self.value_error(), self.gradient_error()

    def sample(self, x, bint with_gradient):
        """Make `x` the iterate, and return f and g there."""
        self.place(x, "x")
        self.evaluate(&self.here)
        if with_gradient:
            self.start()
        return self.here.value, self.gradient_of(&self.here)

    def look(self, double distance, bint with_gradient):
        """Return f, g and ‖g‖ at `distance` down the gradient from the iterate."""
        self.forget_steps()
        self.try_step(-distance / self.norm_at(&self.here), self.here.gradient)
        if with_gradient and isfinite(self.trial.value):
            self.differentiate(&self.trial)
        grad_norm = self.norm_at(&self.trial) * self.unit
        return self.trial.value, self.gradient_of(&self.trial), grad_norm

    def move_to_best(self):
        """Make the lowest point met the iterate, if it is clearly lower and has a gradient."""
        self.give_up(&self.trial)
        self.give_up(&self.previous)
        if self.best.value < self.here.value - self.value_error():
            self.differentiate(&self.best)
            if np.isfinite(self.gradient_of(&self.best)).all():
                self.here, self.best = self.best, self.here
        self.best.value = NAN

    def accept_noise(self, double noise):
        """Take changes of f below `noise` for rounding from now on."""
        self.measured_noise = noise

    def lengthen_differences(self):
        (<Differences?>self.derivative).stretch *= 10
        self.here.known = ITS_VALUE

    def shorten_differences(self):
        """Take steps a tenth as long if that changes the gradient beyond rounding, and say so."""
        cdef Differences differences = self.derivative
        if not 1e-3 < differences.stretch <= 1:
            return False
        cdef Py_ssize_t size = self.geometry.size
        before = differences.stretch, differences.amplification, differences.gradient_epsilon
        self.give_up(&self.trial)
        cdef double* change = self.trial.gradient
        differences.stretch /= 10
        differences.evaluate(self.here.at, change)
        scale(size, 1 / self.unit, change, change)
        self.geometry.to_gradient(self.here.at, change)
        combine(size, 1, change, -1, self.here.gradient, change)
        cdef double norm = self.unit * sqrt(self.geometry.inner(self.here.at, change, change))
        if norm > 30 * self.gradient_error():
            combine(size, 1, change, 1, self.here.gradient, self.here.gradient)
            return True
        differences.stretch, differences.amplification, differences.gradient_epsilon = before
        return False
