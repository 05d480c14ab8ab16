# SciPy's BLAS and LAPACK for any kind of number. Matrices are column-major.

from scipy.linalg cimport cython_blas as blas
from scipy.linalg cimport cython_lapack as lapack

from rcg._kernels.blas cimport blas_int
from rcg._sparse.front cimport COMPLEX, DOUBLE, SINGLE, Kind

ctypedef float complex fcomplex
ctypedef double complex dcomplex


cdef struct Block:
    char* first
    blas_int stride


cdef inline void subtract_product(
    Kind kind, blas_int m, blas_int n, blas_int k, Block a, Block b, Block c
) noexcept nogil:
    # c −= a·bᴴ, where c is m × n.
    cdef double[4] doubles = [-1, 0, 1, 0]
    cdef float[4] floats = [-1, 0, 1, 0]
    if kind == DOUBLE:
        blas.dgemm(
            "N", "T", &m, &n, &k, doubles, <double*>a.first, &a.stride,
            <double*>b.first, &b.stride, doubles + 2, <double*>c.first, &c.stride,
        )
    elif kind == SINGLE:
        blas.sgemm(
            "N", "T", &m, &n, &k, floats, <float*>a.first, &a.stride,
            <float*>b.first, &b.stride, floats + 2, <float*>c.first, &c.stride,
        )
    elif kind == COMPLEX:
        blas.zgemm(
            "N", "C", &m, &n, &k, <dcomplex*>doubles, <dcomplex*>a.first, &a.stride,
            <dcomplex*>b.first, &b.stride, <dcomplex*>doubles + 1, <dcomplex*>c.first, &c.stride,
        )
    else:
        blas.cgemm(
            "N", "C", &m, &n, &k, <fcomplex*>floats, <fcomplex*>a.first, &a.stride,
            <fcomplex*>b.first, &b.stride, <fcomplex*>floats + 1, <fcomplex*>c.first, &c.stride,
        )


cdef inline void subtract_square(
    Kind kind, blas_int n, blas_int k, Block a, Block c
) noexcept nogil:
    # c −= a·aᴴ, in the lower triangle.
    cdef double[2] doubles = [-1, 1]
    cdef float[2] floats = [-1, 1]
    if kind == DOUBLE:
        blas.dsyrk(
            "L", "N", &n, &k, doubles, <double*>a.first, &a.stride,
            doubles + 1, <double*>c.first, &c.stride,
        )
    elif kind == SINGLE:
        blas.ssyrk(
            "L", "N", &n, &k, floats, <float*>a.first, &a.stride,
            floats + 1, <float*>c.first, &c.stride,
        )
    elif kind == COMPLEX:
        blas.zherk(
            "L", "N", &n, &k, doubles, <dcomplex*>a.first, &a.stride,
            doubles + 1, <dcomplex*>c.first, &c.stride,
        )
    else:
        blas.cherk(
            "L", "N", &n, &k, floats, <fcomplex*>a.first, &a.stride,
            floats + 1, <fcomplex*>c.first, &c.stride,
        )


cdef inline void subtract_combination(
    Kind kind, blas_int m, blas_int k, Block a, void* x, void* y
) noexcept nogil:
    # y −= a·x.
    cdef double[4] doubles = [-1, 0, 1, 0]
    cdef float[4] floats = [-1, 0, 1, 0]
    cdef blas_int step = 1
    if kind == DOUBLE:
        blas.dgemv(
            "N", &m, &k, doubles, <double*>a.first, &a.stride, <double*>x, &step,
            doubles + 2, <double*>y, &step,
        )
    elif kind == SINGLE:
        blas.sgemv(
            "N", &m, &k, floats, <float*>a.first, &a.stride, <float*>x, &step,
            floats + 2, <float*>y, &step,
        )
    elif kind == COMPLEX:
        blas.zgemv(
            "N", &m, &k, <dcomplex*>doubles, <dcomplex*>a.first, &a.stride, <dcomplex*>x, &step,
            <dcomplex*>doubles + 1, <dcomplex*>y, &step,
        )
    else:
        blas.cgemv(
            "N", &m, &k, <fcomplex*>floats, <fcomplex*>a.first, &a.stride, <fcomplex*>x, &step,
            <fcomplex*>floats + 1, <fcomplex*>y, &step,
        )


cdef inline void divide_by_triangle(
    Kind kind, blas_int m, blas_int n, Block lower, Block b
) noexcept nogil:
    # b ← b·L⁻ᴴ, where b is m × n.
    cdef double[2] doubles = [1, 0]
    cdef float[2] floats = [1, 0]
    if kind == DOUBLE:
        blas.dtrsm(
            "R", "L", "T", "N", &m, &n, doubles, <double*>lower.first, &lower.stride,
            <double*>b.first, &b.stride,
        )
    elif kind == SINGLE:
        blas.strsm(
            "R", "L", "T", "N", &m, &n, floats, <float*>lower.first, &lower.stride,
            <float*>b.first, &b.stride,
        )
    elif kind == COMPLEX:
        blas.ztrsm(
            "R", "L", "C", "N", &m, &n, <dcomplex*>doubles, <dcomplex*>lower.first, &lower.stride,
            <dcomplex*>b.first, &b.stride,
        )
    else:
        blas.ctrsm(
            "R", "L", "C", "N", &m, &n, <fcomplex*>floats, <fcomplex*>lower.first, &lower.stride,
            <fcomplex*>b.first, &b.stride,
        )


cdef inline bint take_root(Kind kind, blas_int n, Block a) noexcept nogil:
    # a ← L, where a = LLᴴ. False if a is not definite.
    cdef blas_int failed = 0
    if kind == DOUBLE:
        lapack.dpotrf("L", &n, <double*>a.first, &a.stride, &failed)
    elif kind == SINGLE:
        lapack.spotrf("L", &n, <float*>a.first, &a.stride, &failed)
    elif kind == COMPLEX:
        lapack.zpotrf("L", &n, <dcomplex*>a.first, &a.stride, &failed)
    else:
        lapack.cpotrf("L", &n, <fcomplex*>a.first, &a.stride, &failed)
    return not failed
