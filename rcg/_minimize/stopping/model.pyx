"""What the quadratic model of the cost says: its minimiser, and its lowest curvature."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from rcg._kernels.arrays cimport dot
from rcg._minimize.curvature.conjugate cimport ConjugateDirections

# The residual of a Newton solve is followed far below the gradient's noise, which may all lie in
# a stiff direction and hide a true slope in a soft one.
cdef double LEAST_RESIDUAL = 1e-12

# A soft direction hides behind steps that gain about 1/condition of the fall along it. In a space
# too large to exhaust, a solve ends after so many steps in a row that rule out this condition.
cdef double WORST_CONDITION = 1e12
cdef Py_ssize_t IDLE_STEPS = 8

# A probe ends when a way down would have been missed with this chance at most, or when it has met a
# direction this flat. It asks for more while its allowance lasts, and for less after that.
cdef double[2] MISS_CHANCE = [1e-5, 1e-2]
cdef double[2] FLATNESS = [1e-8, 1e-3]
cdef double DEEPER = 3


cdef class NewtonStep(ConjugateDirections):
    """Solve Hs = −g, in as many instalments as the verdict needs."""

    cdef readonly double fall        # of f, as the model predicts it; a lower bound until complete
    cdef readonly double outlook     # the fall, if all steps left gained as much as the latest did
    cdef readonly double noise_fall  # the fall that the noise's slopes give along these directions
    cdef readonly bint is_complete   # not cut short by the limit
    cdef readonly bint is_gaining    # cut short while its later steps gave more than the earlier
    cdef readonly object step        # to the minimiser over the directions of positive curvature
    cdef readonly object slide       # a unit direction downhill without such curvature, or None
    cdef readonly double slide_slope
    cdef readonly double least       # of the curvatures met
    cdef readonly double residual_norm
    cdef double least_square, negligible_slope, negligible_gain
    cdef Py_ssize_t idle_steps

    def begin(
        self, gradient, double negligible_slope, double negligible_fall, bint keep_orthogonal
    ):
        self.negligible_gain = 0 if self.capacity else negligible_fall / WORST_CONDITION
        cdef double[::1] b = gradient / -self.hessian.unit
        self.capacity, self.least = self.capacity if keep_orthogonal else 0, INFINITY
        self.start(&b[0])
        self.least_square = LEAST_RESIDUAL**2 * self.square
        self.negligible_slope, self.is_complete = negligible_slope, False

    def solve(self, Py_ssize_t limit, double enough=INFINITY):
        """Go on until the solve is complete, has taken `limit` steps in all, or falls `enough`."""
        cdef double unit = self.hessian.unit, slope, noise, curvature, halfway = self.fall
        cdef double gain, rate
        cdef Py_ssize_t half = max(self.steps, limit // 2)
        if self.is_complete:
            return
        self.is_complete = True
        while self.square > self.least_square and self.idle_steps < IDLE_STEPS:
            if unit * sqrt(self.inner(self.residual, self.residual)) <= self.negligible_slope:
                break
            if self.steps == half:
                halfway = self.fall
            if self.steps >= limit or self.fall > enough:
                self.is_complete = False
                break
            is_curved = self.measure()
            slope = self.square / self.length
            noise = self.inner(&self.hessian.noise[0], self.direction) / self.length
            curvature = fmax(fabs(self.hessian.curvature), self.hessian.doubt)
            self.least = fmin(self.least, unit * curvature)
            gain = unit * slope * (slope / (2 * curvature))
            self.fall += gain
            self.idle_steps = self.idle_steps + 1 if gain < self.negligible_gain else 0
            self.noise_fall += unit * noise * (noise / (2 * curvature))
            if not is_curved:
                self.slide = self.copy(1 / self.length, self.direction)
                self.slide_slope = unit * slope
                break
            if not self.advance():
                break
        self.step, self.outlook = self.copy(1, self.solution), self.fall
        self.residual_norm = unit * sqrt(self.inner(self.residual, self.residual))
        self.is_gaining = not self.is_complete and self.fall > 2 * halfway
        if not self.is_complete:  # without rounding, there are as many steps as dimensions
            rate = (self.fall - halfway) / max(self.steps - half, 1)
            self.outlook += rate * max(self.geometry.size - self.steps, 0)


cdef class CurvatureProbe(ConjugateDirections):
    """Solve Hs = b for a standard normal b, to meet any direction of negative curvature.

    While every curvature met is positive, each residual holds at least b's part along any such
    direction. So 1/√Σ‖rⱼ‖⁻² bounds that part, and with it the chance of a miss. On a singular H the
    residuals grow again instead, as the directions turn flat.
    """

    cdef readonly object softest  # the unit direction of the least curvature met, or None
    cdef readonly double least    # that curvature
    cdef readonly bint is_definite  # all curvature is positive, but for the chance of a miss
    cdef readonly double blur       # a shift that passes the curvature ≤ 0 that ended it, or 0

    def solve(
        self,
        double[::1] b not None,
        double shift,
        Py_ssize_t allowance,
        Py_ssize_t limit,
        bint is_strict,
    ):
        """`is_strict` accepts no more curvature as flat after the allowance than before."""
        cdef double square, total = 0, unit = self.hessian.unit
        cdef bint is_curved, is_over, is_flat, was_flat = False
        self.least, self.shift = INFINITY, shift / unit
        self.start(&b[0])
        square = dot(self.geometry.size, self.residual, self.residual)
        if square <= DBL_EPSILON * dot(self.geometry.size, &b[0], &b[0]):
            return  # the tangent space is empty
        while self.steps < limit:
            square = dot(self.geometry.size, self.residual, self.residual)
            total += 1 / square
            is_over = self.steps >= allowance
            if self.steps > 0 and total * MISS_CHANCE[is_over] ** 2 >= 1:
                self.is_definite = True
                return
            is_curved = self.measure()
            if 0 < self.length < INFINITY and unit * self.hessian.curvature < self.least:
                self.least = unit * self.hessian.curvature
                self.softest = self.copy(1 / self.length, self.direction)
            if not is_curved:
                self.blur = fmax(DEEPER * fabs(self.least), DEEPER**2 * unit * self.hessian.doubt)
                return
            # Once may be a curvature that passes through zero on its way down.
            is_flat = total * square * FLATNESS[is_over and not is_strict] >= 1
            if was_flat and is_flat:
                return
            was_flat = is_flat
            if not self.advance():
                self.is_definite = self.square == 0
                return
