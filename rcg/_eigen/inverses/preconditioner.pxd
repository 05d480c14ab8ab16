from rcg._kernels.panels cimport Stack
from rcg._runtime.team cimport Team


cdef struct Progress:
    double value     # ρ
    double fall      # of ρ in the last step, which is accurate even where ρ's rounding hides it
    double residual  # ‖r‖
    double goal      # the ‖r‖ at which the run would end
    double spread    # ‖r‖/‖Bx‖, in the units of ρ
    double energy    # rᴴz


cdef class Preconditioner:
    # z = weights∘apply(r), an approximation to (A − σB)⁻¹r. The base class is the identity.
    # The weights are left to the caller, whose passes fold them in at no cost.

    cdef const double* weights       # one for each double, or NULL for ones
    cdef readonly bint is_entrywise  # `apply` returns r itself
    cdef bint has_given_up           # it has proved not to be definite
    cdef readonly double scale       # a power of two that z is multiplied by

    # The result stays valid until the next call.
    cdef double* apply(self, double* residual, Team team) except NULL nogil

    # Overwrite each vector with its z, weights included.
    cdef int apply_to(self, Stack vectors, Team team) except -1

    cdef bint is_identity(self) noexcept nogil

    # Hear that a run begins.
    cdef void begin(self) noexcept nogil

    # Follow the run, once a step. True if the preconditioner changed, which calls for a restart.
    cdef bint follow(self, const Progress* progress) except -1 nogil
