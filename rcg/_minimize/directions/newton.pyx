"""Newton's direction, by conjugate gradients that are cut short as Steihaug's are.

Every iterate s of that solve has ⟨g, s⟩ > 0, and so has each point between two of them, or beyond
one along a direction without positive curvature. So −s always descends.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite, pow, sqrt
from libc.string cimport memcpy

from rcg._kernels.arrays cimport combine, scale
from rcg._minimize.curvature.conjugate cimport ConjugateDirections
from rcg._minimize.objective cimport Objective, Site
from rcg._minimize.preconditioner cimport Preconditioner
from rcg._minimize.watch cimport Watch
from rcg.manifolds._geometry cimport Point

from rcg._minimize.curvature.riemannian import RiemannianHessian

# The residual, relative to ‖g‖, is a power of the last step's gain (Eisenstat and Walker, 1996).
cdef double LOOSEST = 0.1, TIGHTEST = 1e-8, ORDER = 1.5
cdef double GTOL_SHARE = 0.25  # a smaller residual than this much of gtol is wasted
cdef Py_ssize_t SWEEPS = 3     # of the space, as rounding delays a solve that is not orthogonalised

# The next radius is this multiple of a step's length, times the share of the fall that its slope
# promised and f kept. A Newton step keeps half, and one that wraps round a sphere almost none.
cdef double GROWTH = 4


cdef class TruncatedSolve(ConjugateDirections):
    cdef bint solve(self, const double* g, double residual, double radius) except -1 nogil:
        """Solve Hs = g to that residual, within the radius. False if a product was not finite."""
        cdef Py_ssize_t size = self.geometry.size
        cdef double room
        cdef bint is_curved
        self.start(g)
        while self.steps < (self.capacity or SWEEPS * size) and 0 < self.square < INFINITY:
            is_curved = self.measure()
            if not isfinite(self.curvature):
                return False
            room = self.distance_to(radius)
            if not (is_curved and self.square / self.length / self.curvature < room):
                combine(size, 1, self.solution, room / self.length, self.direction, self.solution)
                break
            if not self.advance() or sqrt(self.inner(self.residual, self.residual)) <= residual:
                break
        return True

    cdef double stiffness_along(self, const double* v, double length) except? -1 nogil:
        """Return ‖Hv‖/‖v‖, or 0 if that is not finite."""
        self.hessian.times(v, length, self.product)
        cdef double ratio = sqrt(self.inner(self.product, self.product)) / length
        return self.hessian.unit * ratio if isfinite(ratio) else 0

    cdef double distance_to(self, double radius) except? -1 nogil:
        """How far along the direction is the solution's length equal to `radius`?"""
        cdef double along = self.inner(self.solution, self.direction) / self.length / radius
        cdef double inside = 1 - self.inner(self.solution, self.solution) / radius / radius
        return radius * (sqrt(along * along + fmax(inside, 0)) - along)


cdef class Newton(Preconditioner):
    """`inner` preconditions the solve. Without `products`, it takes differences of gradients."""

    cdef Objective objective
    cdef Preconditioner inner
    cdef Watch sizes
    cdef readonly object products
    cdef object rng
    cdef double gtol, radius, last_norm  # the last two are 0 before the first step
    cdef double value                    # of f where the direction starts
    cdef bint is_level                   # the last step left f within its rounding

    def __init__(
        self, Objective objective not None, products, Preconditioner inner not None, c2, gtol, rng
    ):
        super().__init__(objective.geometry)
        self.objective, self.products, self.inner, self.rng = objective, products, inner, rng
        self.c2, self.gtol, self.sizes = c2, gtol or 0, Watch()
        self.is_model = self.is_deferred = True
        if products is not None:
            objective.keep_raw_gradients()

    cdef void forget(self) noexcept nogil:
        self.radius = self.last_norm = self.stiffness = 0
        self.is_level = False

    cdef int learn(
        self, const Site* old, const Site* new, double step, const double* u, const double* velocity
    ) except -1 nogil:
        cdef double length = step * sqrt(self.geometry.inner(old.at, u, u))
        cdef double slope = self.objective.unit * self.geometry.inner(old.at, old.gradient, u)
        cdef double fall = fmax(self.value - new.value, 0) + self.objective.value_error()
        cdef double factor = fmin(GROWTH * fall / (-step * slope), GROWTH)
        if step >= 1 and factor >= 1:
            self.radius = fmax(self.radius, factor * length)
        else:
            self.radius = fmin(factor, 1) * length
        self.last_norm = self.objective.norm_at(old)
        self.is_level = self.value - new.value <= self.objective.value_error()
        return 0

    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil:
        """`v` is the objective's gradient."""
        self.value = self.objective.here.value
        self.sizes.note_size(sqrt(fabs(self.geometry.inner(at, at.x, at.x))), 0)
        if not 0 < self.radius < INFINITY:
            self.radius = fmax(self.sizes.extent, self.sizes.unit_size)
        cdef double norm = sqrt(self.geometry.inner(at, v, v))
        cdef double share = fmin(LOOSEST, fmax(pow(norm / self.last_norm, ORDER), TIGHTEST))
        cdef double useless = fmax(GTOL_SHARE * self.gtol, self.objective.gradient_error())
        share = fmax(share, fmin(LOOSEST, useless / self.objective.unit / norm))
        with gil:
            if not self.solve(self.products, v, share * norm, out) and self.products is not None:
                self.solve(None, v, share * norm, out)
        if not 0 < self.geometry.inner(at, v, out) < INFINITY:
            scale(self.geometry.size, self.radius / norm, v, out)
        return 0

    cdef bint solve(self, products, const double* g, double residual, double* out) except -1:
        hessian = RiemannianHessian(self.objective, products, self.sizes.extent, self.rng)
        cdef TruncatedSolve solve = TruncatedSolve(hessian, self.inner)
        cdef double factor = self.objective.unit / solve.hessian.unit
        cdef bint is_finite
        cdef double norm = sqrt(solve.inner(g, g)), noise
        with nogil:
            # Rounding x changes g by `noise`. Below it only the errors of the products are left,
            # and a solve that followed them would drift along any flat direction.
            self.stiffness = solve.stiffness_along(g, norm) if self.is_level else 0
            noise = DBL_EPSILON * self.sizes.extent * self.stiffness / self.objective.unit
            residual = fmax(residual, fmin(LOOSEST * norm, noise))
            scale(self.geometry.size, factor, g, out)
            is_finite = solve.solve(out, factor * residual, self.radius)
            memcpy(out, solve.solution, self.geometry.size * sizeof(double))
            self.geometry.project(solve.at, out)
        return is_finite
