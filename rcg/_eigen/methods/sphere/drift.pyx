"""Reliable updates (Clark and others, arXiv:0911.3191): how far to trust single precision.

A *spell* is the steps between two residuals in double. Each step αη adds an error of about
ε(‖A‖·α‖η‖ + ‖r‖) to r, and these add up as squares. An update that comes while the error is a small
share of r hardly disturbs conjugacy, so the direction is kept.
"""

cimport cython
from libc.math cimport INFINITY, fmax, fmin, log, sqrt

cdef double ROUNDING = 2.0**-24
# Shares of ‖r‖: an error that calls for an update, and one that has spoilt the direction.
cdef double ERROR_SHARE = 1e-3, SPOILING_SHARE = 0.1
cdef double HARMLESS_SHARE = 0.1  # of the final ‖r‖; a smaller error needs no update
cdef double MOST_RISE = 1e4       # of ‖r‖ in a spell, as from a saddle, to stay in float's range
# ‖A‖ over the least curvature along a step, which is about the root of the condition number.
# Beyond this, single precision was measured to cost extra steps.
cdef double MOST_STIFFNESS = 4e3
# The copies and the first update cost a few products, so enough steps must be left. The rate of
# the first few says how many, and errs on the low side.
cdef long long FIRST_STEP = 4
cdef double LEAST_STEPS_LEFT = 16
# Spells shorter than this save less than their updates cost.
cdef long long SHORT_SPELL = 8
cdef int MOST_SHORT_SPELLS = 2


@cython.final
cdef class Drift:
    def __init__(self, int copy_cost):
        """`copy_cost` is 1 for a sparse matrix, and more for a copy that takes longer to repay."""
        self.copy_cost = copy_cost

    cdef void begin(self) noexcept nogil:
        self.has_given_up = False
        self.steps = self.short_spells = 0
        self.least_curvature, self.error_per_length = INFINITY, 0

    cdef void follow(self, double length, double curvature, double residual) noexcept nogil:
        if self.steps == 0:
            self.first_residual = residual
        self.steps += 1
        self.recent_steps += 1
        if curvature > 0:
            self.least_curvature = fmin(self.least_curvature, curvature)
        self.length_square += length * length
        self.residual_square += residual * residual

    cdef bint would_repay(self, double residual, double goal) noexcept nogil:
        if self.has_given_up or self.steps < FIRST_STEP * self.copy_cost or residual <= goal:
            return False
        cdef double rate = log(self.first_residual / residual) / (self.steps - 1)
        return log(residual / goal) > LEAST_STEPS_LEFT * self.copy_cost * rate

    cdef bint is_safe(self, double size) noexcept nogil:
        return size <= MOST_STIFFNESS * self.least_curvature

    cdef void start_spell(self, double size, double residual) noexcept nogil:
        self.spell_residual = residual
        self.error_per_length = self.error_per_length or ROUNDING * size
        self.recent_steps, self.length_square, self.residual_square = 0, 0, 0

    cdef double error(self) noexcept nogil:
        return sqrt(
            self.error_per_length**2 * self.length_square + ROUNDING**2 * self.residual_square
        )

    cdef bint is_update_due(self, double residual, double goal) noexcept nogil:
        if residual > MOST_RISE * self.spell_residual:
            return True
        return not self.error() <= fmax(ERROR_SHARE * residual, HARMLESS_SHARE * goal)

    cdef bint end_spell(self, double error, double residual) noexcept nogil:
        if self.error() > 0:
            self.error_per_length *= error / self.error()
        self.short_spells += self.recent_steps < SHORT_SPELL
        cdef bint is_sound = error <= SPOILING_SHARE * residual
        self.has_given_up |= not is_sound or self.short_spells >= MOST_SHORT_SPELLS
        return is_sound
