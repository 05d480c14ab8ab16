"""Thin wrappers over scipy.linalg.cython_blas. See blas.pxd."""

from scipy.linalg.cython_blas cimport dsymv, zhemv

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
