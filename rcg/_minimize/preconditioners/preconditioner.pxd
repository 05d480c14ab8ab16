from rcg._minimize.objective cimport Site
from rcg.manifolds._geometry cimport Geometry, Point


cdef class Preconditioner:
    # A map P of the tangent space that resembles the inverse Hessian. The base class is P = I.

    cdef Geometry geometry
    cdef bint is_identity

    # Hear of a new iterate, and of the step that led there: 0 if no line search did.
    cdef int follow(self, const Site* site, double step) except -1 nogil

    # out = P·v at the iterate.
    cdef int apply(self, Point at, const double* v, double* out) except -1 nogil
