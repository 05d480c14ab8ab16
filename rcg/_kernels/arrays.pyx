"""Vector passes on the calling thread. See arrays.pxd."""

from rcg._kernels.dispatch cimport instruction_set


# Tables of versions. The C compiler checks the arguments.
cdef extern from "rcg/_kernels/arrays.h" nogil:
    double (**array_dot)(...) noexcept
    double (**array_absolute_dot)(...) noexcept
    void (**array_scale)(...) noexcept
    void (**array_combine)(...) noexcept
    bint (**array_invert_roots)(...) noexcept
    void (**array_column_dots)(...) noexcept
    void (**array_scale_columns)(...) noexcept
    void (**array_reduce_columns)(...) noexcept
    bint (**array_all_finite)(...) noexcept


cdef double dot(Py_ssize_t n, const double* u, const double* v) noexcept nogil:
    return array_dot[instruction_set](n, u, v)


cdef double absolute_dot(Py_ssize_t n, const double* u, const double* v) noexcept nogil:
    return array_absolute_dot[instruction_set](n, u, v)


cdef void scale(Py_ssize_t n, double a, const double* u, double* out) noexcept nogil:
    array_scale[instruction_set](n, a, u, out)


cdef void combine(
    Py_ssize_t n, double a, const double* u, double b, const double* v, double* out
) noexcept nogil:
    array_combine[instruction_set](n, a, u, b, v, out)


cdef bint invert_roots(Py_ssize_t n, double* u) noexcept nogil:
    return array_invert_roots[instruction_set](n, u)


cdef void column_dots(
    Py_ssize_t m, Py_ssize_t n, const double* u, const double* v, double* sums
) noexcept nogil:
    array_column_dots[instruction_set](m, n, u, v, sums)


cdef void scale_columns(Py_ssize_t m, Py_ssize_t n, const double* a, double* u) noexcept nogil:
    array_scale_columns[instruction_set](m, n, a, u)


cdef void reduce_columns(
    Py_ssize_t m, Py_ssize_t n, const double* u, const double* a, const double* v, const double* b,
    double* out
) noexcept nogil:
    array_reduce_columns[instruction_set](m, n, u, a, v, b, out)


cdef bint all_finite(Py_ssize_t n, const double* u) noexcept nogil:
    return array_all_finite[instruction_set](n, u)
