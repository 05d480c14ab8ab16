cdef enum:
    WINDOW = 16  # steps that the stopping rule remembers


cdef class Progress:
    # What the recent steps show, in the caller's units. See the docstring.

    cdef double curvatures[WINDOW]
    cdef long long steps
    cdef long long calm_steps    # in a row, with a gradient that met the rule
    cdef long long flat_steps    # in a row, without a fall in f beyond its noise
    cdef long long idle_steps    # in a row, flat and without a smaller gradient either
    cdef double lowest_value, lowest_grad_norm
    cdef readonly double first_grad_norm
    cdef readonly double first_extent, largest_extent
    cdef readonly double extent  # the scale of x
    cdef readonly double tolerance

    cdef void note_step(self, double curvature) noexcept nogil
    cdef void note_point(self, double value, double noise, double grad_norm) noexcept nogil
    cdef void note_size(self, double norm) noexcept nogil

    cdef bint has_settled(self, double grad_norm) noexcept nogil
    cdef bint has_faded(self, double grad_norm) noexcept nogil
    cdef bint has_stalled(self) noexcept nogil
