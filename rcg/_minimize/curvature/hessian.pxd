from rcg._minimize.objective cimport Objective


cdef class Hessian:
    # Products with the Hessian at the iterate, divided by `unit`.

    cdef Objective objective
    cdef readonly double unit
    cdef double curvature  # ⟨v, Hv⟩/⟨v, v⟩ for the last product
    cdef double doubt      # its error
    cdef double[::1] noise, sizes
    cdef bint is_scaled
    cdef double share, extent, longest

    # out = Hv, for a tangent v of the given length.
    cdef int times(self, const double* v, double length, double* out) except -1 nogil
