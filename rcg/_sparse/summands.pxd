from libc.stdint cimport int32_t, int64_t


cdef struct Summand:  # a term, as compiled code sees it
    const int32_t* starts   # NULL if it is dense
    const int32_t* columns
    const double* values
    double scale
    double imaginary_sign   # that turns a stored row into the column of the same number


cdef class Summands:
    cdef Summand* items
    cdef Py_ssize_t count, size
    cdef int parts
    cdef object memory


cdef inline int64_t row_start(const Summand* term, int64_t row, int64_t size) noexcept nogil:
    return row * size if term.starts == NULL else term.starts[row]
