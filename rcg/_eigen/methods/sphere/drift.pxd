cdef class Drift:
    # When a run should be in single precision, and when its residual needs computing afresh in
    # double. Scalars only. A `size` is that of `Operator.single_size`.

    cdef bint has_given_up        # this run stays in double
    cdef long long steps          # of this run
    cdef int short_spells, copy_cost
    cdef double first_residual, least_curvature
    cdef double error_per_length  # what a step of length 1 adds to the error in r

    # Of this spell: its steps, its first ‖r‖, and the sums of (α‖η‖)² and ‖r‖².
    cdef long long recent_steps
    cdef double spell_residual, length_square, residual_square

    cdef void begin(self) noexcept nogil
    # Note a step of this length, which led to this ‖r‖.
    cdef void follow(self, double length, double curvature, double residual) noexcept nogil
    cdef bint would_repay(self, double residual, double goal) noexcept nogil
    cdef bint is_safe(self, double size) noexcept nogil

    cdef void start_spell(self, double size, double residual) noexcept nogil
    cdef double error(self) noexcept nogil
    cdef bint is_update_due(self, double residual, double goal) noexcept nogil
    # Learn from the error that an update found. False if it has spoilt the direction.
    cdef bint end_spell(self, double error, double residual) noexcept nogil
