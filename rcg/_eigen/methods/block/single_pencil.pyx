"""A sparse pencil in single precision, for the methods that only make corrections with it."""

from rcg._sparse.terms import identity


cdef class SinglePencil:
    """`matrix` and `mass` are `Rows`, and the mass may be None."""

    def __init__(self, matrix, mass, const double[::1] scales, double shift, Pacer pacer not None):
        self.scales, self.shift, self.pacer = scales, shift, pacer
        self.matrix, self.rows.parts = SingleMatrix(matrix, scales), matrix.values.itemsize // 8
        self.mass = SingleMatrix(mass or identity(len(scales), matrix.values.dtype), scales)
        self.matrix.set_diagonal(self.matrix.diagonal - shift * self.mass.diagonal)
        self.mass.set_diagonal(self.mass.diagonal)
        self.rows.matrix, self.rows.mass = self.matrix.rows, self.mass.rows
        if not self.mass.entries:
            self.rows.mass.values = NULL

    cdef void set_value(self, Py_ssize_t vector, double value) noexcept nogil:
        cdef Py_ssize_t lane
        for lane in range(vector * self.rows.parts, (vector + 1) * self.rows.parts):
            self.rows.values[lane], self.rows.shifts[lane] = value, value - self.shift

    cdef double product_work(self) noexcept nogil:
        return self.matrix.work(self.rows.width) + 0.6 * (1 + self.rows.width) * self.mass.entries
