# Dense products and factors, by SciPy's BLAS and LAPACK. Matrices are row-major, as NumPy's are,
# unless a comment says not. Complex numbers are pairs of doubles.

ctypedef int blas_int  # the width of sizes in scipy.linalg.cython_blas


# out = A·vector for a column-major Hermitian A, of which one triangle is read.
cdef void hermitian_product(
    bint is_complex, bint lower, blas_int n, const double* matrix, const double* vector, double* out
) noexcept nogil

# c = alpha·a·b + beta·c, with a or b replaced by its adjoint if asked; c is m × n.
cdef void matrix_product(
    bint is_complex, bint a_adjoint, bint b_adjoint, blas_int m, blas_int n, blas_int k,
    double alpha, const double* a, const double* b, double beta, double* c,
) noexcept nogil

# Replace the upper triangle of a = RᴴR by R⁻¹. False if a is not positive definite.
cdef bint invert_upper_factor(bint is_complex, blas_int n, double* a) noexcept nogil
