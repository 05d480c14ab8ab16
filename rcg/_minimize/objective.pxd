from rcg._minimize.costs.cost cimport Function
from rcg.manifolds._geometry cimport Geometry, Point


cpdef enum:
    ROUNDINGS = 16  # a computed number is taken to be within this many epsilons of its terms' size


cdef enum Known:  # how much of a site has been evaluated
    NOTHING
    ITS_VALUE
    ITS_RAW_GRADIENT  # as the user gave it
    ITS_GRADIENT


cdef struct Site:
    Point at
    Known known
    double step       # from the iterate along the current direction, or NaN
    double value      # in the caller's units; NaN in a free site
    double* gradient  # Riemannian, divided by the objective's unit
    double* raw       # the gradient as the user gave it, or NULL if that is not kept
    double magnitude  # |f| + Σ|xᵢ·∂f/∂xᵢ|: rounding x changes f by about epsilon times this
    double raw_norm   # of the gradient before its projection, in the caller's units


cdef class Objective:
    # A cost on a manifold, and the sites where it was evaluated. Sites trade places without a
    # copy, so no point is evaluated twice and the lowest is never lost.

    cdef readonly Geometry geometry
    cdef readonly Function cost, derivative
    cdef readonly bint is_riemannian, by_differences
    cdef double unit            # a power of two; 1 unless squares would leave the range
    cdef readonly double measured_noise  # in f, where it proved larger than rounding explains
    cdef readonly double first_value     # at the start of the run
    cdef list memory

    cdef Site here      # the iterate
    cdef Site trial     # the latest trial; after `advance`, the old iterate
    cdef Site previous  # the trial before that
    cdef Site best      # the lowest trial that was given up, if it was below the iterate

    cdef double* new_vector(self, Py_ssize_t extra) except NULL
    cdef int new_site(self, Site* site) except -1

    # Evaluate what is not yet known at the iterate.
    cdef int start(self) except -1 nogil

    # Make R(step·u) the trial, with its value. False if that needed time that has run out.
    cdef bint try_step(self, double step, const double* u) except -1 nogil
    cdef bint reach(self, double step, const double* u) except -1 nogil
    cdef void forget_steps(self) noexcept nogil
    cdef void give_up(self, Site* site) noexcept nogil

    # Make the trial the iterate.
    cdef void advance(self) noexcept nogil

    cdef int evaluate(self, Site* site) except -1 nogil
    cdef int differentiate(self, Site* site) except -1 nogil
    cdef int to_gradient(self, Point at, double* g) except -1 nogil
    cdef double norm_at(self, const Site* site) except? -1 nogil

    # Return ‖g‖ at the iterate, after changing the unit if its square is near the range's ends.
    cdef double normalise(self) except? -1 nogil

    # Bounds on the errors of f and g at the iterate, in the caller's units.
    cdef double value_error(self) noexcept nogil
    cdef double gradient_error(self) noexcept nogil

    # out = (g(R(step·u)) − g)/unit, brought to the iterate's tangent space. It needs no value.
    cdef int gradient_change(
        self, double step, const double* u, double unit, double* out
    ) except -1 nogil

    cdef object copy_of(self, const double* v)
    cdef object gradient_of(self, const Site* site)
