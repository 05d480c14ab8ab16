"""The interface of every matrix and preconditioner. See operator.pxd."""

from libc.float cimport DBL_EPSILON

from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.level1 cimport SHIFT_IN_PLACE
from rcg._kernels.views cimport first_of

import math

import numpy as np


cdef class Operator:
    def __init__(self, Py_ssize_t rows, bint is_complex):
        self.rows = rows
        self.length = 2 * rows if is_complex else rows
        self.is_complex = is_complex
        self.magnitude = self.scale = 1
        self.epsilon = DBL_EPSILON

    def moderate(self, bint negated=False):
        """Scale by an even power of two that brings an extreme magnitude near 1."""
        exponent = math.frexp(self.magnitude)[1]
        power = 0 if abs(exponent) < 60 else -2 * max(-500, min(exponent // 2, 500))
        self.scale = math.ldexp(-1 if negated else 1, power)

    def count_products(self, long long count):
        """Add those that were taken with the entries themselves, as on a block."""
        self.products += count

    @property
    def has_block_form(self):
        """Whether several vectors at once are quicker than one after another."""
        return True

    def expect_only(self, long long products):
        """Hear that so many products are to come, which are no sign of a long run."""

    @property
    def is_diagonal(self):
        """Whether an operator, whose diagonal has no zeros, is known to hold nothing else."""
        return False

    @property
    def shared_entries(self):
        """The doubles of a product that our threads can share; None if it brings its own pool."""
        return None

    cdef int apply(
        self,
        const double* vector,
        double shift,
        const double* mass_vector,
        double* out,
        Team team,
        double* sums,
    ) except -1 nogil:
        cdef Shift arguments = Shift(out, vector, mass_vector, self.scale, shift)
        self.products += 1
        return self.multiply_and_shift(&arguments, team, sums)

    cdef int multiply_and_shift(self, const Shift* shift, Team team, double* sums) except -1 nogil:
        self.multiply(shift.vector, shift.out)
        team.sweep(SHIFT_IN_PLACE, shift, self.length, sums)
        return 0

    cdef int multiply(self, const double* vector, double* out) except -1 nogil:
        raise NotImplementedError

    @property
    def single_bytes(self):
        """About the memory that products in single precision would take; None if there are none."""
        return None

    def prepare_single(self, Team team not None, workers):
        """Make the copy for `apply_single`, after `moderate`, and return a `Readiness`."""
        return NEVER

    cdef void apply_single(
        self, const float* vector, double shift, double unit, float* out, Team team, double* sums
    ) noexcept nogil:
        cdef SingleShift arguments = SingleShift(
            out, vector, vector, self.scale / unit, shift / unit
        )
        self.products += 1
        self.single_products += 1
        self.multiply_single(&arguments, team, sums)

    cdef void multiply_single(self, SingleShift* shift, Team team, double* sums) noexcept nogil:
        pass

    cdef double single_size(self, double shift) noexcept nogil:
        return 0

    def single_times(self, vector, Team team not None):
        """Return scale·A·vector as `apply_single` finds it."""
        dtype = np.complex64 if self.is_complex else np.float32
        cdef const float[::1] source = np.ascontiguousarray(vector, dtype).view(np.float32)
        cdef float[::1] out = np.empty(self.length, np.float32)
        cdef double sums[MAX_SUMS]
        if source.shape[0] != self.length or self.prepare_single(team, None) != READY:
            raise ValueError("The vector has the wrong length, or the operator is not ready.")
        self.apply_single(&source[0], 0, 1, &out[0], team, sums)
        return out.base.view(dtype)

    def times(self, vector, Team team not None):
        """Return scale·A·vector."""
        dtype = complex if self.is_complex else float
        product = np.empty(self.rows, dtype)
        cdef const double[::1] source = np.ascontiguousarray(vector, dtype).view(float)
        cdef double[::1] out = product.view(float)
        cdef double sums[MAX_SUMS]
        if source.shape[0] != self.length:
            raise ValueError(f"Expected a vector of length {self.rows}, not {len(vector)}.")
        with nogil:
            self.apply(first_of(source), 0, first_of(source), <double*>first_of(out), team, sums)
        return product
