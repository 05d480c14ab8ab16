from rcg._minimize.curvature.hessian cimport Hessian
from rcg._minimize.preconditioner cimport Preconditioner
from rcg.manifolds._geometry cimport Geometry, Point


cdef class ConjugateDirections:
    # Linear conjugate gradients for Hs = b in the tangent space at the iterate, a step at a time.

    cdef Hessian hessian
    cdef Preconditioner preconditioner
    cdef Geometry geometry
    cdef Point at
    cdef object memory
    cdef double* solution
    cdef double* residual
    cdef double* z          # P·residual
    cdef double* direction
    cdef double* product    # H·direction
    cdef double* basis      # earlier residuals, each followed by its z
    cdef Py_ssize_t steps, capacity
    cdef double square      # ⟨residual, z⟩
    cdef double shift       # H stands for the Hessian plus this, in its unit
    cdef double curvature   # of H along the direction
    cdef double length      # of the direction

    cdef int start(self, const double* b) except -1 nogil

    # Multiply the direction by H. True if its curvature is positive beyond doubt.
    cdef bint measure(self) except -1 nogil

    # Go to the minimiser along the direction, and choose the next. False if there is none.
    cdef bint advance(self) except -1 nogil

    cdef int precondition(self) except -1 nogil
    cdef double inner(self, const double* u, const double* v) except? -1 nogil
    cdef object copy(self, double factor, const double* v)
