from rcg._linalg.team cimport Team


cdef class Jacobi:
    # The automatic preconditioner: weights 1/(aᵢᵢ − σbᵢᵢ), with σ below every aᵢᵢ/bᵢᵢ.

    cdef const double[::1] diagonal, mass_diagonal
    cdef double[::1] storage
    cdef double scale, mass_scale
    cdef bint has_mass
    cdef int parts
    cdef double lowest, spread, mass_spread  # of the ratios aᵢᵢ/bᵢᵢ; the latter of the bᵢᵢ
    cdef double least_margin
    cdef double margin                       # lowest − σ; 0 before the first shift
    cdef const double* weights               # NULL while they would not help

    # Follow the Rayleigh quotient. True if the weights changed, which calls for a restart.
    cdef bint shift(self, double value) noexcept nogil
    cdef double ratio(self, Py_ssize_t row) noexcept nogil
