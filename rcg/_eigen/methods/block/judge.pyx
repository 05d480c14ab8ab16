"""When a pair of a block has converged. See judge.pxd."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin, isfinite, log, sqrt

from rcg._eigen.methods.block.small cimport Small, zeros
from rcg._eigen.methods.block.tall cimport subtract_multiples
from rcg._kernels.dispatch cimport MAX_SUMS, Kernel
from rcg._kernels.panels cimport rows_from
from rcg._kernels.views cimport first_of

import numpy as np

from rcg._eigen.errors import NotFiniteError


cdef extern from "rcg/_eigen/methods/block/judge.h" nogil:
    ctypedef struct Sums "rcg_pair_sums":
        const double* x
        const double* mass_x
        const double* residual
        const double* matrix_sums
        const double* mass_sums
        double value
        double floor

    const Kernel* JUDGE "rcg_judge"


cdef double FIRST_MARGIN = 12, MOST_MARGIN = 5000  # roundings. A Ritz vector is a long sum
cdef double MOST_IN_PRODUCTS = 48                  # roundings of an inexact product
cdef double UNDER_GTOL = 0.25                      # the first margin, if the caller gave a bound
cdef double SAFE_SHARE = 0.9                       # of that bound, as the verifier rounds otherwise


@cython.final
cdef class Judge:
    """`matrix_rows` and `mass_rows` are `RowSizes`. `bound` is on ‖r‖, or None."""

    def __init__(self, Basis basis, matrix_rows, mass_rows, bound, double relative, double pole):
        self.basis, self.relative, self.pole = basis, relative, fabs(pole)
        self.matrix_sums = np.repeat(matrix_rows.sums, basis.parts)
        self.matrix_floor, self.mass_floor = matrix_rows.floor, mass_rows.floor
        self.epsilon = basis.matrix.epsilon
        if basis.mass is not None:
            self.mass_sums = np.repeat(mass_rows.sums, basis.parts)
            self.epsilon = fmax(self.epsilon, basis.mass.epsilon)
        self.given = -1 if bound is None else SAFE_SHARE * bound
        self.margin = FIRST_MARGIN if bound is None else UNDER_GTOL
        if basis.matrix.is_inexact:  # its error was measured with room to spare
            self.margin /= 2
        self.spread = INFINITY

    cdef int measure(
        self, Stack x, Stack mass_x, Stack images, const double* values, Measure* out
    ) except -1:
        subtract_multiples(values, mass_x, images)
        self.basis.project_residuals(images)
        return self.add_up(x, mass_x, images, values, out, True)

    cdef int add_up(
        self, Stack x, Stack mass_x, Stack residuals, const double* values, Measure* out,
        bint has_floor,
    ) except -1:
        cdef Small table = zeros(x.count, MAX_SUMS, 1)
        cdef double* sums
        cdef Py_ssize_t j
        cdef Sums pair
        pair.matrix_sums = first_of(self.matrix_sums)
        pair.mass_sums = NULL
        if self.basis.mass is not None:
            pair.mass_sums = first_of(self.mass_sums)
        for j in range(x.count):
            pair.x, pair.mass_x = rows_from(x, j, 1).entries, rows_from(mass_x, j, 1).entries
            pair.residual = rows_from(residuals, j, 1).entries
            pair.value = fmax(fabs(values[j]), self.pole)
            pair.floor = self.matrix_floor + pair.value * self.mass_floor or 1
            pair.floor *= 1 if has_floor else 1e-100
            self.basis.team.sweep(JUDGE, &pair, x.rows * x.parts, table.entries + j * MAX_SUMS)
        self.basis.team.total(table.entries, x.count * MAX_SUMS)
        for j in range(x.count):
            sums = table.entries + j * MAX_SUMS
            if not isfinite(sums[0] + sums[1] + sums[2] + sums[3] + sums[4]):
                raise NotFiniteError
            out[j].value, out[j].residual = values[j] + sums[0], sqrt(sums[1])
            out[j].mass_norm, out[j].blur = sqrt(sums[2]), self.epsilon * sums[4]
            out[j].rounding = out[j].blur * out[j].mass_norm
            if sums[3] > 0:  # so that it stands to ‖r‖ as ε‖D^½x‖ does to ‖D^-½r‖
                out[j].rounding = self.epsilon * sqrt(sums[4]) * sqrt(sums[1] / sums[3])
            out[j].allowed = self.allowance(out[j].value, out[j].mass_norm, out[j].rounding)
            out[j].error = out[j].allowed / out[j].mass_norm
            if out[j].rounding > 0:  # ‖D^-½r‖·‖D^½x‖ is far less, if r lies on heavy rows
                by_rows = out[j].allowed / out[j].rounding * out[j].blur
                mixing = self.margin * self.epsilon * self.largest
                out[j].error = fmin(out[j].error, fmax(by_rows, mixing))
        return 0

    cdef double allowance(self, double value, double mass_norm, double rounding) noexcept nogil:
        cdef double target = self.relative * fmin(fabs(value), self.spread) * mass_norm
        rounding = fmax(rounding, self.epsilon * self.largest * mass_norm)
        return fmax(self.given if self.given >= 0 else target, self.margin * rounding)

    cdef bint widen(self) noexcept nogil:
        # The long sums are in double, however coarse the products are.
        cdef double most = fmax(MOST_MARGIN * DBL_EPSILON / self.epsilon, MOST_IN_PRODUCTS)
        if self.margin >= most:
            return False
        self.margin = fmin(4 * self.margin, most)
        return True


cdef double excess_of(double residual, double allowed) noexcept nogil:
    return 0 if residual <= allowed else fmin(log(residual / allowed), 50)
