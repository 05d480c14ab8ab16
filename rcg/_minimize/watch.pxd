cdef enum:
    WINDOW = 16  # steps whose curvatures are remembered


cdef class Watch:
    # What the recent steps show, in the caller's units.

    cdef double curvatures[WINDOW]
    cdef long long steps
    cdef long long calm_steps  # in a row, with a gradient that put the minimiser near
    cdef long long flat_steps  # in a row, without a fall in f beyond its rounding
    cdef long long idle_steps  # in a row, flat and without a smaller gradient either
    cdef long long patience
    cdef double lowest_value, lowest_grad_norm, largest_norm
    cdef readonly double extent     # the size of x, in the metric
    cdef readonly double unit_size  # 1, or less if x has never been so large
    cdef readonly double tolerance  # on the distance to the minimiser, relative to x
    cdef readonly bint is_stalled
    cdef readonly bint is_early     # the pause is for ftol alone
    cdef double slow_fall           # relative to f: less than this since the mark is slow
    cdef double marked_value
    cdef long long marked_step

    cdef void note_step(self, double curvature) noexcept nogil
    cdef void note_point(self, double value, double error, double grad_norm) noexcept nogil
    cdef void note_size(self, double norm, double gradient_epsilon) noexcept nogil
    cdef double stiffness(self) noexcept nogil

    cdef bint has_settled(self, double error, double grad_norm, double stiffness) noexcept nogil
    cdef bint has_slowed(self, double value) noexcept nogil
    cdef bint has_stalled(self) noexcept nogil
