# Passes over n doubles, or over a row-major m × n matrix. `out` may be one of the inputs.
cdef extern from "rcg/_linalg/arrays.h" nogil:
    # Σ uᵢvᵢ and Σ |uᵢvᵢ|
    double dot "array_dot"(Py_ssize_t n, const double* u, const double* v)
    double absolute_dot "array_absolute_dot"(Py_ssize_t n, const double* u, const double* v)

    # out = a·u
    void scale "array_scale"(Py_ssize_t n, double a, const double* u, double* out)

    # out = a·u + b·v
    void combine "array_combine"(
        Py_ssize_t n, double a, const double* u, double b, const double* v, double* out
    )

    # uᵢ ← 1/√uᵢ. False unless all were positive and finite.
    bint invert_roots "array_invert_roots"(Py_ssize_t n, double* u)

    # sumsⱼ = Σᵢ uᵢⱼvᵢⱼ
    void column_dots "array_column_dots"(
        Py_ssize_t m, Py_ssize_t n, const double* u, const double* v, double* sums
    )

    # uᵢⱼ ← aⱼuᵢⱼ
    void scale_columns "array_scale_columns"(Py_ssize_t m, Py_ssize_t n, const double* a, double* u)

    # outᵢⱼ = (uᵢⱼ − aⱼvᵢⱼ)·bⱼ, where a null b stands for ones
    void reduce_columns "array_reduce_columns"(
        Py_ssize_t m, Py_ssize_t n, const double* u, const double* a, const double* v,
        const double* b, double* out,
    )
