# Passes over n doubles, or over a row-major m × n matrix. `out` may be one of the inputs.

# Σ uᵢvᵢ
cdef double dot(Py_ssize_t n, const double* u, const double* v) noexcept nogil

# Σ |uᵢvᵢ|
cdef double absolute_dot(Py_ssize_t n, const double* u, const double* v) noexcept nogil

# out = a·u
cdef void scale(Py_ssize_t n, double a, const double* u, double* out) noexcept nogil

# out = a·u + b·v
cdef void combine(
    Py_ssize_t n, double a, const double* u, double b, const double* v, double* out
) noexcept nogil

# uᵢ ← 1/√uᵢ. False unless all were positive and finite.
cdef bint invert_roots(Py_ssize_t n, double* u) noexcept nogil

# sumsⱼ = Σᵢ uᵢⱼvᵢⱼ
cdef void column_dots(
    Py_ssize_t m, Py_ssize_t n, const double* u, const double* v, double* sums
) noexcept nogil

# uᵢⱼ ← aⱼuᵢⱼ
cdef void scale_columns(Py_ssize_t m, Py_ssize_t n, const double* a, double* u) noexcept nogil

# outᵢⱼ = (uᵢⱼ − aⱼvᵢⱼ)·bⱼ, where a null b stands for ones
cdef void reduce_columns(
    Py_ssize_t m, Py_ssize_t n, const double* u, const double* a, const double* v, const double* b,
    double* out
) noexcept nogil

# True unless an entry is NaN or infinite.
cdef bint all_finite(Py_ssize_t n, const double* u) noexcept nogil
