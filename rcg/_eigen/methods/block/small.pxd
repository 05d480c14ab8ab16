ctypedef double complex complex_t


cdef class Small:
    # A matrix whose sizes are those of a basis: real or complex, row by row, and zero at first.

    cdef double* entries
    cdef Py_ssize_t rows, columns
    cdef int parts

    cdef inline complex_t get(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef complex_t entry
        cdef double* first = self.entries + (i * self.columns + j) * self.parts
        entry.real, entry.imag = first[0], first[1] if self.parts == 2 else 0
        return entry

    cdef inline void put(self, Py_ssize_t i, Py_ssize_t j, complex_t entry) noexcept nogil:
        cdef double* first = self.entries + (i * self.columns + j) * self.parts
        first[self.parts - 1] = entry.imag
        first[0] = entry.real

    # A copy of these rows and columns. What lies beyond the matrix is zero.
    cdef Small part(self, Py_ssize_t row, Py_ssize_t rows, Py_ssize_t column, Py_ssize_t columns)
    cdef void paste(self, Small part, Py_ssize_t row, Py_ssize_t column) noexcept
    cdef Small chosen_columns(self, const Py_ssize_t[::1] indices)

    # self·other, or selfᴴ·other.
    cdef Small times(self, Small other, bint is_adjoint=*)

    # Overwrite the upper triangle's Hermitian matrix with its eigenvectors, and return the values.
    cdef double[::1] diagonalise(self)

    # Overwrite the columns, of which there are no more than rows, with orthonormal ones.
    cdef int orthonormalise(self) except -1

    cdef array(self)  # a view that does not keep it alive


cdef Small zeros(Py_ssize_t rows, Py_ssize_t columns, int parts)
