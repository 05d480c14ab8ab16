"""The limited-memory BFGS model of the inverse Hessian (Nocedal and Wright, algorithm 7.4).

Each update H ← VᵀHV + ρssᵀ keeps H positive definite for any s and y, as long as ρ > 0. So the
way in which old pairs reach the iterate affects only the speed.
"""

from libc.math cimport INFINITY

from rcg._kernels.arrays cimport combine, dot, scale
from rcg._kernels.views cimport on_cache_line
from rcg._minimize.objective cimport Site
from rcg._minimize.preconditioner cimport Preconditioner
from rcg.manifolds._geometry cimport Geometry, Point, address

import numpy as np

cdef Py_ssize_t BLOCK = 1024  # entries that stay in the first cache from an update to its product


cdef struct Pair:
    double* s     # a step
    double* y     # the gradient's change over it
    double rho    # 1/⟨s, y⟩
    double alpha  # from the first loop, for the second


cdef class Lbfgs(Preconditioner):
    """The identity for `delay` steps, and then a model made of the last `capacity` steps.

    With `initial`, that stands for the identity, and is H₀.
    """

    cdef Pair* pairs  # newest first, and then a spare one
    cdef Py_ssize_t capacity, count
    cdef long long delay
    cdef double gamma  # H₀ = γI
    cdef double value  # of f where the pairs are
    cdef object memory
    cdef Preconditioner initial

    def __init__(
        self,
        Geometry geometry not None,
        Py_ssize_t capacity,
        long long delay,
        c2,
        Preconditioner initial=None,
    ):
        super().__init__(geometry)
        self.capacity, self.delay, self.c2, self.initial = capacity, delay, c2, initial
        self.is_identity, self.is_model = initial is None, True

    cdef int allocate(self) except -1:
        cdef Py_ssize_t slots = self.capacity + 1, stride = (self.geometry.size + 7) // 8 * 8, j
        self.memory = np.empty(slots * (2 * stride + sizeof(Pair) // sizeof(double) + 1) + 7)
        cdef double* first = <double*>on_cache_line(address(self.memory))
        self.pairs = <Pair*>(first + 2 * slots * stride)
        for j in range(slots):
            self.pairs[j] = Pair(first + 2 * j * stride, first + (2 * j + 1) * stride, 0, 0)
        return 0

    cdef void forget(self) noexcept nogil:
        self.count, self.is_identity = 0, self.initial is None

    cdef int follow(self, const Site* site, double step) except -1 nogil:
        cdef Py_ssize_t j
        cdef double curvature
        if not self.geometry.has_plain_metric and site.value != self.value:
            self.forget()  # a jump has left the pairs behind
        if self.initial is None:
            return 0
        self.initial.follow(site, step)
        for j in range(self.count if self.initial.has_jumped else 0):
            self.initial.refit(self.pairs[j].s, self.pairs[j].y)
            curvature = self.geometry.inner(site.at, self.pairs[j].s, self.pairs[j].y)
            self.pairs[j].rho = 1 / curvature if 0 < 1 / curvature < INFINITY else 0  # 0 rests it
        return 0

    cdef int learn(
        self, const Site* old, const Site* new, double step, const double* u, const double* velocity
    ) except -1 nogil:
        cdef Py_ssize_t size = self.geometry.size, j
        if self.initial is not None:
            self.initial.learn(old, new, step, u, velocity)
        self.delay -= 1
        if self.delay >= self.capacity:
            return 0
        if self.pairs == NULL:
            with gil:
                self.allocate()
        cdef Pair* spare = &self.pairs[self.capacity]
        cdef const double* old_gradient = old.gradient
        if not self.geometry.has_plain_metric:  # otherwise one projection in `apply` serves
            for j in range(self.count):
                self.geometry.differentiate(old.at, step, u, new.at, self.pairs[j].s, spare.s)
                self.geometry.differentiate(old.at, step, u, new.at, self.pairs[j].y, spare.y)
                self.pairs[j].s, spare.s = spare.s, self.pairs[j].s
                self.pairs[j].y, spare.y = spare.y, self.pairs[j].y
            self.geometry.differentiate(old.at, step, u, new.at, old.gradient, spare.y)
            old_gradient, self.value = spare.y, new.value
        scale(size, step, velocity, spare.s)
        combine(size, 1, new.gradient, -1, old_gradient, spare.y)
        if self.initial is not None:
            self.initial.amend(new.at, spare.s, spare.y)
        self.keep(new.at, spare[0])
        self.is_identity = self.initial is None and (self.delay > 0 or self.count == 0)
        return 0

    cdef int keep(self, Point at, Pair pair) except -1 nogil:
        """Make the spare pair the newest, if its curvature is positive."""
        cdef double curvature = self.geometry.inner(at, pair.s, pair.y)
        cdef double gamma = curvature / self.geometry.inner(at, pair.y, pair.y)
        cdef Py_ssize_t j
        pair.rho = 1 / curvature
        if not (0 < gamma < INFINITY and pair.rho < INFINITY):
            self.forget()  # the older pairs describe a region that the run has left
            return 0
        for j in range(self.capacity, 0, -1):
            self.pairs[j] = self.pairs[j - 1]
        self.pairs[0], self.gamma, self.count = pair, gamma, min(self.count + 1, self.capacity)
        return 0

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        if self.is_identity:
            return Preconditioner.apply(self, at, v, out)
        if self.delay > 0 or self.count == 0:
            return self.initial.apply(at, v, out)
        cdef Pair* pairs = self.pairs
        cdef double* spare
        cdef Py_ssize_t last = self.count - 1, j
        cdef double product = self.geometry.inner(at, pairs[0].s, v), weight
        for j in range(last):
            pairs[j].alpha = pairs[j].rho * product
            product = self.update(at, 1, v, -pairs[j].alpha, pairs[j].y, out, pairs[j + 1].s)
            v = out
        pairs[last].alpha = pairs[last].rho * product
        if self.initial is None:
            weight = -self.gamma * pairs[last].alpha
            product = self.update(at, self.gamma, v, weight, pairs[last].y, out, pairs[last].y)
        else:
            spare = pairs[self.capacity].s
            combine(self.geometry.size, 1, v, -pairs[last].alpha, pairs[last].y, spare)
            self.geometry.project(at, spare)
            self.initial.apply(at, spare, out)
            product = self.geometry.inner(at, out, pairs[last].y)
        for j in range(last, 0, -1):
            weight = pairs[j].alpha - pairs[j].rho * product
            product = self.update(at, 1, out, weight, pairs[j].s, out, pairs[j - 1].y)
        weight = pairs[0].alpha - pairs[0].rho * product
        combine(self.geometry.size, 1, out, weight, pairs[0].s, out)
        return self.geometry.project(at, out)

    cdef double update(
        self, Point at, double a, const double* u, double b, const double* v, double* out,
        const double* w
    ) except? -1 nogil:
        """Set out = a·u + b·v and return ⟨out, w⟩, in one pass where the metric allows."""
        cdef Py_ssize_t size = self.geometry.size, start = 0, n
        cdef double product = 0
        if not self.geometry.has_plain_metric:
            combine(size, a, u, b, v, out)
            return self.geometry.inner(at, out, w)
        while start < size:
            n = min(BLOCK, size - start)
            combine(n, a, u + start, b, v + start, out + start)
            product += dot(n, out + start, w + start)
            start += n
        return product
