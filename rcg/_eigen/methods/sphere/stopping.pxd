cdef class Probation:
    # A run from a random start that meets the test by luck must go on, for an outlier to show.
    cdef double conclusive  # the ‖r‖ that can hide none; infinite once the probation is over
    cdef long long end      # the step; 0 until the test has been met

    cdef void begin(self, double conclusive) noexcept nogil

    # Call it only when the test is met.
    cdef bint goes_on(self, double residual, long long steps) noexcept nogil


cdef class ResidualTest:
    # When to recompute the residual from the matrix, and what to make of it. Scalars only.

    cdef double given          # the caller's bound on ‖r‖, or −1 for the default test
    cdef double relative       # the factor of the default test
    cdef double epsilon        # the precision of a product
    cdef double strictness     # a factor on the target
    cdef double sensitivity    # how much r moves if each entry of x is wrong by its own size
    cdef double target, floor  # on ‖r‖: what is wanted, and what rounding allows
    cdef double best           # the least true ‖r‖ so far
    cdef double least_curvature, earlier_curvature  # in this span of steps and the last
    cdef Probation probation
    cdef long long steps, steps_near_floor
    cdef int failures, strikes

    cdef void set_strictness(self, double strictness) noexcept nogil
    cdef void reset(self, double sensitivity) noexcept nogil
    # The run starts from chance, with this residual, and must have time to find an outlier.
    cdef void distrust(self, double rows, double residual) noexcept nogil
    cdef void update(self, double value, double curvature, double mass_norm) noexcept nogil

    # Whether this residual, from the recurrence, is worth checking. Call it once a step.
    cdef bint is_due(self, double residual) noexcept nogil

    cdef bint accepts(self, double residual) noexcept nogil

    # The status that a true residual earns.
    cdef int verdict(self, double residual) noexcept nogil
