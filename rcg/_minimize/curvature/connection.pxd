from rcg.manifolds._geometry cimport Geometry, Point


cdef class Connection:
    # The terms that a manifold adds to a Hessian, by central differences of its geometry alone.
    # ξ is the Riemannian gradient at the point `at`, and every other vector is tangent there.

    cdef Geometry geometry
    cdef Point at, end
    cdef double distance  # of each difference
    cdef object memory
    cdef double* first
    cdef double* second
    cdef double* total

    # out += factor·P·d/dt gradient(R(tv), g), for a fixed Euclidean gradient g.
    cdef int add_turning(
        self, const double* v, double length, const double* g, double factor, double* out
    ) except -1 nogil

    # out −= factor·P·D²R(0)[v, ξ]. If R is of second order, that adds the Christoffel term.
    cdef int add_bending(
        self, const double* v, double length, const double* xi, double factor, double* out
    ) except -1 nogil

    # out += factor·Γ(v, ξ) in the coordinates u ↦ R(u): the rest of it, for any other R.
    # This takes six retractions for each entry of a point.
    cdef int add_remainder(
        self, const double* v, const double* xi, double factor, double* out
    ) except -1 nogil

    # ⟨Γ(v, ξ), w⟩, in the same coordinates.
    cdef double christoffel(
        self, const double* v, const double* xi, const double* w
    ) except? -1 nogil
    cdef double metric_rate(
        self, const double* u, const double* a, const double* b
    ) except? -1 nogil
    cdef int add_total(self, double factor, double* out) except -1 nogil
