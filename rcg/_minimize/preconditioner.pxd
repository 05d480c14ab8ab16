from rcg._minimize.objective cimport Site
from rcg.manifolds._geometry cimport Geometry, Point


cdef class Preconditioner:
    # A map P of the tangent space that resembles the inverse Hessian. The base class is P = I.

    cdef Geometry geometry
    cdef bint is_identity  # for now

    # A model learns P from the steps. −P·g is then a whole step, and needs no conjugacy.
    cdef bint is_model
    cdef readonly double c2  # the second Wolfe constant that suits such a step

    # A model that is dear to apply. It gets only g, and only when a step is about to be taken.
    cdef bint is_deferred
    cdef bint is_spent  # its latest step promises no fall worth taking

    cdef double stiffness  # the greatest curvature of f that it last met, or 0

    # Hear of the step new = R_old(step·u), where velocity = DR_old(step·u)[u].
    cdef int learn(
        self, const Site* old, const Site* new, double step, const double* u, const double* velocity
    ) except -1 nogil
    cdef void forget(self) noexcept nogil

    # Hear of a new iterate, and of the step that led there: 0 if no line search did.
    cdef int follow(self, const Site* site, double step) except -1 nogil

    # An H₀ may know a part of the Hessian that jumps. It then keeps a model's pairs (s, y) true to
    # the part at the iterate: `amend` a new one, and `refit` the old ones after each `has_jumped`.
    cdef bint has_jumped
    cdef int amend(self, Point at, const double* s, double* y) except -1 nogil
    cdef void refit(self, const double* s, double* y) noexcept nogil

    # out = P·v at the iterate.
    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil
