from rcg.manifolds._layout cimport Layout


cdef struct Point:
    double* x      # `size` doubles
    double* cache  # `cache_size` doubles: factors that later operations at x can reuse


cdef class Geometry:
    # A manifold's operations, in place on flat arrays. The base class is Euclidean space.
    # An instance owns scratch memory, so each run makes its own. Outputs never overlap inputs.

    cdef readonly Layout layout
    cdef readonly Py_ssize_t size, cache_size
    cdef readonly bint has_plain_metric  # the inner product is the dot product of the arrays
    cdef double* scratch
    cdef object scratch_owner

    # Fill the cache of a point that came from outside. False if it is not a valid point.
    cdef bint prepare(self, Point at) except -1 nogil

    # Can the metric be computed well at this prepared point? A run steps only to such points.
    cdef bint is_sound(self, Point at) noexcept nogil

    cdef double inner(self, Point at, const double* u, const double* v) except? -1 nogil

    # Replace v by its projection on the tangent space.
    cdef int project(self, Point at, double* v) except -1 nogil

    # Replace a Euclidean gradient by the Riemannian one.
    cdef int to_gradient(self, Point at, double* g) except -1 nogil

    # end = R_start(step·u), with its cache. False if the step is too long to represent.
    cdef bint retract(self, Point start, double step, const double* u, Point end) except -1 nogil

    # out = DR_start(step·u)[v], where `end` is what `retract` gave for the same arguments.
    cdef int differentiate(
        self, Point start, double step, const double* u, Point end, const double* v, double* out
    ) except -1 nogil

    cdef int reserve(self, Py_ssize_t count) except -1


cdef inline double* address(double[::1] array) noexcept:
    return &array[0]
