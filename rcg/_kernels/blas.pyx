"""Thin wrappers over scipy.linalg.cython_blas and cython_lapack. See blas.pxd."""

from scipy.linalg.cython_blas cimport dgemm, dsymv, zgemm, zhemv
from scipy.linalg.cython_lapack cimport dpotrf, dtrtri, zpotrf, ztrtri

LARGEST_SIZE = 2 ** (8 * sizeof(blas_int) - 1) - 1


cdef void hermitian_product(
    bint is_complex, bint lower, blas_int n, const double* matrix, const double* vector, double* out
) noexcept nogil:
    cdef char triangle = b"L" if lower else b"U"
    cdef blas_int stride = 1
    cdef double one[2]
    cdef double zero[2]
    one[:] = [1, 0]
    zero[:] = [0, 0]
    if is_complex:
        zhemv(
            &triangle, &n, <double complex*>one, <double complex*>matrix, &n,
            <double complex*>vector, &stride, <double complex*>zero, <double complex*>out, &stride,
        )
    else:
        dsymv(&triangle, &n, one, <double*>matrix, &n, <double*>vector, &stride, zero, out, &stride)


cdef void matrix_product(
    bint is_complex, bint a_adjoint, bint b_adjoint, blas_int m, blas_int n, blas_int k,
    double alpha, const double* a, const double* b, double beta, double* c,
) noexcept nogil:
    # A column-major BLAS sees each matrix transposed, so ask it for cᵀ = bᵀaᵀ.
    cdef char a_form = b"C" if a_adjoint else b"N"
    cdef char b_form = b"C" if b_adjoint else b"N"
    cdef blas_int a_stride = m if a_adjoint else k
    cdef blas_int b_stride = k if b_adjoint else n
    cdef double weights[4]
    weights[:] = [alpha, 0, beta, 0]
    if is_complex:
        zgemm(
            &b_form, &a_form, &n, &m, &k, <double complex*>weights, <double complex*>b, &b_stride,
            <double complex*>a, &a_stride, <double complex*>(weights + 2), <double complex*>c, &n,
        )
    else:
        dgemm(
            &b_form, &a_form, &n, &m, &k, &alpha, <double*>b, &b_stride,
            <double*>a, &a_stride, &beta, c, &n,
        )


cdef bint invert_upper_factor(bint is_complex, blas_int n, double* a) noexcept nogil:
    cdef blas_int info = 0
    cdef char lower = b"L", general = b"N"  # our upper triangle is LAPACK's lower one
    if is_complex:
        zpotrf(&lower, &n, <double complex*>a, &n, &info)
        if info == 0:
            ztrtri(&lower, &general, &n, <double complex*>a, &n, &info)
    else:
        dpotrf(&lower, &n, a, &n, &info)
        if info == 0:
            dtrtri(&lower, &general, &n, a, &n, &info)
    return info == 0
