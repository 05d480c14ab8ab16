cdef class Envelope:
    cdef readonly object lower, upper, weights, pairs
    cdef readonly object multipliers, penalties  # y and ρ

    # At the latest c. An entry is held where p lies at a limit or at the kink.
    cdef readonly object slopes      # y₊ = y + ρ(c − p), which is a subgradient of h at p
    cdef readonly object targets     # p
    cdef readonly object gaps        # c − p
    cdef readonly object curvatures  # ρ where held, and 0 elsewhere
    cdef readonly double value
    cdef readonly double energy      # Σρ(c − p)²

    cdef Py_ssize_t size
    cdef bint is_known
    cdef object table
    cdef double* rows
    cdef unsigned char[::1] is_pair

    cdef double evaluate(self, const double* c) noexcept nogil
    cdef const double* slope_data(self) noexcept nogil
    cdef const double* curvature_data(self) noexcept nogil
