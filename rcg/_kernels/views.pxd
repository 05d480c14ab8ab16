cdef inline const double* first_of(const double[::1] vector) noexcept nogil:
    # Unlike &vector[0], this is allowed for an empty vector, such as the share of an MPI rank.
    return <const double*>vector._data


cdef inline void* on_cache_line(void* first) noexcept nogil:
    # The next multiple of 64 bytes. The array must have that much to spare.
    return <char*>first + (-<size_t>first & 63)
