from rcg._eigen.methods.block.basis cimport Basis
from rcg._kernels.panels cimport Stack


cdef struct Measure:
    double value      # the Rayleigh quotient
    double residual   # ‖r‖
    double mass_norm  # ‖Bx‖
    double rounding   # the ‖r‖ that one rounding of each row would leave
    double blur       # how far that would move the value
    double allowed    # ‖r‖
    double error      # how far that could move the value


cdef class Judge:
    # Holds pairs to the stopping rule. Rounding is judged at each row's own scale, as in verify.py.

    cdef Basis basis
    cdef const double[::1] matrix_sums, mass_sums
    cdef double matrix_floor, mass_floor
    cdef double epsilon, relative
    cdef double given    # the caller's bound on ‖r‖, or −1
    cdef double pole     # a solve there leaves the rounding of A − pole·B
    cdef double margin   # the roundings that a residual may keep
    cdef double spread   # how far the spectrum is known to reach from the wanted values
    cdef double largest  # of those, whose rounding Rayleigh–Ritz leaves in the others

    # `images` is Ax, and becomes r = Ax − θBx.
    cdef int measure(
        self, Stack x, Stack mass_x, Stack images, const double* values, Measure* out
    ) except -1

    # The floor of the scales is for products. A solve resolves even the lightest rows.
    cdef int add_up(
        self, Stack x, Stack mass_x, Stack residuals, const double* values, Measure* out,
        bint has_floor,
    ) except -1

    # The ‖r‖ that passes.
    cdef double allowance(self, double value, double mass_norm, double rounding) noexcept nogil

    # The run has stalled. Allow more roundings, or return False if the verifier would not.
    cdef bint widen(self) noexcept nogil


# The logarithm of how far a residual has yet to fall.
cdef double excess_of(double residual, double allowed) noexcept nogil
