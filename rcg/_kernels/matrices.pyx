"""Matrix products and factors for the manifolds. See matrices.pxd."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from rcg._kernels.arrays cimport combine, scale
from rcg._kernels.blas cimport blas_int, invert_upper_factor, matrix_product
from rcg._kernels.dispatch cimport instruction_set


cdef extern from "rcg/_kernels/matrices.h" nogil:
    enum: NARROW_COLUMNS
    void (**narrow_product)(...) noexcept


cdef enum:
    NARROW_WORK = 2048  # multiplications; with more, a BLAS repays the packing of its operands
    # OpenBLAS keeps a real product of up to this many multiplications on the calling thread.
    # Larger ones wake SciPy's pool, which fights NumPy's, so they go in pieces where they can.
    SERIAL_WORK = 262144
    THINNEST_PIECE = 8
    LARGEST_PLAIN_FACTOR = 128  # up to here a plain loop beats the cost of entering LAPACK
    LONGEST_INLINE_ROW = 8  # and up to here, the cost of calling a vector pass


cdef void multiply(
    bint is_complex, Form form, blas_int m, blas_int n, blas_int k,
    double alpha, const double* a, const double* b, double beta, double* c,
) noexcept nogil:
    cdef Py_ssize_t width = 1 + is_complex, done = 0
    cdef blas_int rows = k if form == AH_B else m  # of a
    cdef blas_int columns = m if form == AH_B else k
    if not is_complex and form != A_BH and n <= NARROW_COLUMNS and <double>m * n * k <= NARROW_WORK:
        narrow_product[instruction_set](
            m, n, k, alpha, a, 1 if form == AH_B else k, m if form == AH_B else 1, b, beta, c
        )
        return
    cdef blas_int piece = <blas_int>(SERIAL_WORK / (<double>columns * n * (1 + 7 * is_complex)))
    if piece < THINNEST_PIECE:
        piece = rows
    while done < rows:
        piece = min(piece, rows - done)
        if form == AH_B:
            matrix_product(
                is_complex, True, False, m, n, piece,
                alpha, a + done * m * width, b + done * n * width, 1 if done else beta, c,
            )
        else:
            matrix_product(
                is_complex, False, form == A_BH, piece, n, k,
                alpha, a + done * k * width, b, beta, c + done * n * width,
            )
        done += piece


cdef bint invert_cholesky(bint is_complex, blas_int n, double* a) noexcept nogil:
    cdef Py_ssize_t width = 1 + is_complex, i
    if is_complex or n > LARGEST_PLAIN_FACTOR:
        if not invert_upper_factor(is_complex, n, a):
            return False
    else:
        invert_small_cholesky(n, a)
    for i in range(n):
        memset(a + i * n * width, 0, i * width * sizeof(double))
        if not 0 < a[i * (n + 1) * width] < INFINITY:  # not every LAPACK reports a NaN
            return False
    return True


cdef inline void add_multiple(Py_ssize_t n, double a, const double* u, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if n > LONGEST_INLINE_ROW:
        combine(n, 1, out, a, u, out)
    else:
        for i in range(n):
            out[i] += a * u[i]


cdef void invert_small_cholesky(Py_ssize_t n, double* a) noexcept nogil:
    cdef double total[LARGEST_PLAIN_FACTOR]
    cdef double* row
    cdef Py_ssize_t i, j
    for i in range(n):  # R row by row, with its diagonal inverted
        row = a + i * n
        for j in range(i):
            add_multiple(n - i, -a[j * n + i], a + j * n + i, row + i)
        row[i] = 1 / sqrt(row[i])
        scale(n - i - 1, row[i], row + i + 1, row + i + 1)
    for i in range(n - 2, -1, -1):  # back substitution in RS = I
        row = a + i * n
        memset(total, 0, n * sizeof(double))
        for j in range(i + 1, n):
            add_multiple(n - j, row[j], a + j * n + j, total + j)
        scale(n - i - 1, -row[i], total + i + 1, row + i + 1)


cdef void symmetrise(bint is_complex, Py_ssize_t n, double sign, double* a) noexcept nogil:
    cdef Py_ssize_t width = 1 + is_complex, part, i, j, upper, lower
    for part in range(width):
        for i in range(n):
            for j in range(i, n):
                upper, lower = (i * n + j) * width + part, (j * n + i) * width + part
                a[upper] = 0.5 * a[upper] + 0.5 * sign * a[lower]
                a[lower] = sign * a[upper]
        sign = -sign  # the imaginary part has the opposite symmetry
