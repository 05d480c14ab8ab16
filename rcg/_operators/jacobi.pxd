from rcg._linalg.team cimport Team


cdef class Jacobi:
    # The automatic preconditioner: weights 1/(aᵢᵢ − σbᵢᵢ), with σ below every aᵢᵢ/bᵢᵢ.

    cdef const double[:] diagonal, mass_diagonal
    cdef double[::1] storage
    cdef double scale, mass_scale
    cdef bint has_mass
    cdef int parts
    cdef Team team
    cdef double lowest, spread  # of the ratios aᵢᵢ/bᵢᵢ
    cdef double least_margin
    cdef double margin          # lowest − σ; 0 before the first shift
    cdef const double* weights  # NULL while they would not help

    # Follow the Rayleigh quotient. True if the weights changed, which calls for a restart.
    cdef bint shift(self, double value) except -1 nogil
    cdef double fill(self) except? -1 nogil
    cdef double ratio(self, Py_ssize_t row) noexcept nogil
