# Dense row-major matrices without padding. Complex numbers are pairs of doubles.

from rcg._kernels.blas cimport blas_int


cdef enum Form:  # which factor of a product is conjugated and transposed
    A_B
    AH_B
    A_BH


# c = alpha·a·b + beta·c in the given form, where c is m × n and the inner size is k.
cdef void multiply(
    bint is_complex, Form form, blas_int m, blas_int n, blas_int k,
    double alpha, const double* a, const double* b, double beta, double* c,
) noexcept nogil

# Replace a Hermitian A = RᴴR by the upper triangular S = R⁻¹, so that SᴴAS = I and A⁻¹ = SSᴴ.
# False if A is not positive definite or not finite.
cdef bint invert_cholesky(bint is_complex, blas_int n, double* a) noexcept nogil

# a ← (a + sign·aᴴ)/2
cdef void symmetrise(bint is_complex, Py_ssize_t n, double sign, double* a) noexcept nogil
