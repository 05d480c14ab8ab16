cdef inline const double* first_of(const double[::1] vector) noexcept nogil:
    # Unlike &vector[0], this is allowed for an empty vector, such as the share of an MPI rank.
    return <const double*>vector._data
