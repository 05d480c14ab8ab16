# The one door to SciPy's BLAS. Matrices are row-major, as NumPy's are, unless a comment says not.

ctypedef int blas_int  # the width of sizes in scipy.linalg.cython_blas


# out = A·vector for a column-major Hermitian A, of which one triangle is read.
# Complex numbers are pairs of doubles.
cdef void hermitian_product(
    bint is_complex, bint lower, blas_int n, const double* matrix, const double* vector, double* out
) noexcept nogil
