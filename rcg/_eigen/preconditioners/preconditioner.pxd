from rcg._runtime.team cimport Team


cdef class Preconditioner:
    # z = weights∘apply(r), an approximation to (A − σB)⁻¹r. The base class is the identity.
    # The weights are left to the caller, whose passes fold them in at no cost.

    cdef const double* weights       # one for each double, or NULL for ones
    cdef readonly bint is_entrywise  # `apply` returns r itself
    cdef readonly double scale       # a power of two that z is multiplied by

    # The result stays valid until the next call.
    cdef double* apply(self, double* residual, Team team) except NULL nogil

    # Follow the Rayleigh quotient. True if the preconditioner changed, which calls for a restart.
    cdef bint follow(self, double value) except -1 nogil
