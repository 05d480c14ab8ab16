cimport cython


@cython.boundscheck(False)
cdef inline const double* first_of(const double[::1] vector) noexcept nogil:
    # Unlike &vector[0], this is allowed for the empty share of an MPI rank.
    return &vector[0]
