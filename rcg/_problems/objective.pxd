from rcg._costs.cost cimport Function
from rcg._geometry.geometry cimport Geometry, Point


cdef enum Known:  # how much of a site has been evaluated
    NOTHING
    ITS_VALUE
    ITS_RAW_GRADIENT  # as the user gave it
    ITS_GRADIENT


cdef struct Site:
    Point at
    Known known
    double step       # from the current iterate along the current direction, or NaN
    double value      # in the caller's units
    double* gradient  # Riemannian, divided by the objective's unit
    double magnitude  # |f| + Σ|xᵢ·∂f/∂xᵢ|: rounding x changes f by about epsilon times this
    double raw_norm   # of the gradient before its projection, in the caller's units


cdef class Objective:
    # A cost on a manifold, evaluated at sites. Each site is evaluated at most once.

    cdef readonly Geometry geometry
    cdef readonly Function cost, derivative
    cdef readonly bint is_riemannian, by_differences
    cdef readonly double unit            # a power of two; 1 unless squares would leave the range
    cdef readonly double measured_noise  # in f, where it proved larger than rounding explains
    cdef list memory

    cdef double* new_vector(self, Py_ssize_t extra) except NULL
    cdef int new_site(self, Site* site) except -1

    # Evaluate the cost at site.at; or go from `start` to a new point first.
    cdef int evaluate(self, Site* site) except -1 nogil
    cdef int reach(self, Point start, double step, const double* u, Site* site) except -1 nogil

    cdef int differentiate(self, Site* site) except -1 nogil

    # Return the gradient's norm, after changing the unit if its square is near the range's ends.
    cdef double normalise(self, Site* site) except? -1 nogil

    # Bounds on the errors of the value and of the gradient, in the caller's units.
    cdef double value_error(self, const Site* site) noexcept nogil
    cdef double gradient_error(self, const Site* site) noexcept nogil

    cdef void accept_noise(self, const Site* site, double noise) noexcept
    cdef object gradient_of(self, const Site* site)
