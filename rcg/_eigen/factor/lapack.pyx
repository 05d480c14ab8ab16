"""LAPACK's Cholesky factorisations, in place and without the GIL. SciPy's wrappers keep it."""

from scipy.linalg.cython_lapack cimport dpbtrf, dpotrf, zpbtrf, zpotrf

from rcg._kernels.blas cimport blas_int


def factorise_in_place(columns, bint is_band):
    """Each row of the array is a column of the matrix, or of its band. True if it is definite."""
    cdef double[:, ::1] entries = columns.view(float)
    cdef double* a = &entries[0, 0]
    cdef blas_int size = columns.shape[0], stride = columns.shape[1], width = stride - 1, info = 0
    cdef bint is_complex = columns.itemsize == 16
    cdef char lower = b"L"
    with nogil:
        if is_band and is_complex:
            zpbtrf(&lower, &size, &width, <double complex*>a, &stride, &info)
        elif is_band:
            dpbtrf(&lower, &size, &width, a, &stride, &info)
        elif is_complex:
            zpotrf(&lower, &size, <double complex*>a, &stride, &info)
        else:
            dpotrf(&lower, &size, a, &stride, &info)
    return info == 0
