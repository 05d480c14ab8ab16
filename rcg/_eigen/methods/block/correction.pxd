from rcg._eigen.methods.block.single_pencil cimport PencilRows, SinglePencil
from rcg._kernels.panels cimport Stack
from rcg._sparse.cycle cimport Level
from rcg._sparse.single cimport Panels


cdef extern from "rcg/_eigen/methods/block/correction.h" nogil:
    ctypedef struct Pass "rcg_correction":
        const PencilRows* pencil
        ptrdiff_t rows
        ptrdiff_t span
        const float* basis
        ptrdiff_t panels
        ptrdiff_t stride
        float* table
        float* u
        float* v
        float* sum
        const float* direction
        float[16] a
        float[16] b
        int multiplies


cdef struct Equation:
    double value   # θ
    double norm    # about that of the scaled residual
    double wanted  # the logarithm by which the error should fall, at most
    int most_steps
    double gain    # by which it did
    double error   # how much θ seemed too high beforehand


cdef class Corrector(SinglePencil):
    # Solves (A − θB)w = r on the B-orthogonal complement of a basis X, by conjugate gradients with
    # a multigrid cycle. There the matrix is definite once X holds all the pairs below θ.

    cdef Level level
    cdef Panels vectors, basis, images  # S⁻¹X and SBX
    cdef Pass work
    cdef float[:, :, ::1] tables
    cdef double[16] dots

    # X has so many vectors. Give them in order, a panel of eight lanes at a time.
    cdef int resize(self, Py_ssize_t count) except -1
    cdef int set_basis(self, Py_ssize_t panel, Stack x, Stack mass_x) except -1

    # Overwrite a panel of residuals, and return the steps that it took. `scale` is about the
    # distance of the values from the shift.
    cdef int solve(
        self, Stack residuals, Equation* equations, double scale, double deadline
    ) except -1

    cdef void measure(self, float* u, float* v, Panels basis, bint multiplies) noexcept nogil
    cdef void update(
        self, float* u, float* v, Panels basis, float* sum, float* direction
    ) noexcept nogil
    cdef void set_factors(self, Py_ssize_t vector, double a, double b) noexcept nogil
