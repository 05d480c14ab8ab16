"""The vector work of an iteration in single precision. See precision.pxd."""

cimport cython
from libc.math cimport frexp, ldexp, sqrt

from rcg._eigen.methods.sphere.passes cimport (
    BD, BZ, MOVE_SINGLE, RD, RR, RZ, TURN_SINGLE, XR, ZO,
)
from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._kernels.level1 cimport COMPARE, CONVERT, NARROW, WIDEN, Conversion
from rcg._kernels.views cimport on_cache_line
from rcg._operators.operator cimport NEVER

import numpy as np

from rcg._runtime import memory

cdef enum:
    VECTORS = 4
    LINE = 16  # the floats of a cache line

# The copies may take this share of the memory that is left. Small ones are not worth the asking.
cdef double MEMORY_SHARE = 0.5
cdef double SMALL_BYTES = 2**22
# Of the weights, relative to a typical one. Beyond it the squares of η could overflow.
cdef double WIDEST_WEIGHTS = 1e10


@cython.final
cdef class SinglePrecision:
    def __init__(self, Operator matrix not None, Team team not None, workers):
        self.matrix, self.team, self.workers = matrix, team, workers
        self.matrix_unit = power_of_two(abs(matrix.scale) * matrix.magnitude)

    cdef int prepare(self) except -1 nogil:
        # Each vector starts on a cache line, and at its own place in a page.
        cdef Py_ssize_t stride = (self.matrix.length + LINE - 1) // LINE * LINE | LINE
        cdef double needed
        with gil:
            try:
                if self.weights == NULL:
                    needed = self.matrix.single_bytes + VECTORS * stride * sizeof(float)
                    if needed > SMALL_BYTES and needed > MEMORY_SHARE * memory.available_bytes():
                        return NEVER
                    self.storage = np.empty(VECTORS * stride + LINE, np.float32)
                    self.v.residual = <float*>on_cache_line(&self.storage[0])
                    self.v.image = self.v.residual + stride
                    self.v.direction = self.v.mass_direction = self.v.residual + 2 * stride
                    self.weights = self.v.residual + 3 * stride
                return self.matrix.prepare_single(self.team, self.workers)
            except MemoryError:
                return NEVER

    cdef bint load(self, const Vectors* v, const double* sums) noexcept nogil:
        cdef double weight_unit = 1
        self.v.x = self.v.mass_x = v.x
        self.v.weights = NULL
        if v.weights != NULL:
            weight_unit, self.v.weights = power_of_two(sums[RZ] / sums[RR]), self.weights
            if not self.convert(NARROW, <double*>v.weights, self.weights, weight_unit) <= (
                WIDEST_WEIGHTS * weight_unit
            ):
                return False
        self.residual_unit = power_of_two(sqrt(sums[RR]))
        self.direction_unit = self.residual_unit * weight_unit
        self.convert(NARROW, v.residual, self.v.residual, self.residual_unit)
        return self.convert(NARROW, v.direction, self.v.direction, self.direction_unit) <= (
            WIDEST_WEIGHTS * self.direction_unit
        )

    cdef void unload_residual(self, Vectors* v) noexcept nogil:
        self.convert(WIDEN, v.residual, self.v.residual, self.residual_unit)

    cdef void unload_direction(self, Vectors* v) noexcept nogil:
        self.convert(WIDEN, v.direction, self.v.direction, self.direction_unit)

    cdef double distance_from(self, const Vectors* v) noexcept nogil:
        return self.convert(COMPARE, v.residual, self.v.residual, self.residual_unit)

    cdef double convert(self, int job, double* doubles, float* floats, double unit) noexcept nogil:
        cdef double sums[MAX_SUMS]
        cdef Conversion conversion = Conversion(doubles, floats, unit, job)
        self.team.sweep(CONVERT, &conversion, self.matrix.length, sums)
        return unit * sqrt(sums[0])

    cdef void turn(self, const Vectors* v, double* sums) noexcept nogil:
        self.v.preconditioned = self.v.residual
        self.v.along_z, self.v.along_direction = v.along_z, v.along_direction
        self.v.along_x = v.along_x / self.direction_unit
        self.team.sweep(TURN_SINGLE, &self.v, self.matrix.length, sums)
        sums[0] *= self.residual_unit * self.direction_unit
        sums[1] *= self.direction_unit * self.direction_unit

    cdef void multiply(self, double shift, double* sums) noexcept nogil:
        self.matrix.apply_single(
            self.v.direction, shift, self.matrix_unit, self.v.image, self.team, sums
        )
        sums[0] *= self.matrix_unit * self.direction_unit * self.direction_unit
        sums[1] *= self.direction_unit * self.direction_unit

    cdef void move(self, const Vectors* v, double* sums) noexcept nogil:
        cdef double residual_unit = self.residual_unit, direction_unit = self.direction_unit
        self.v.shrink, self.v.fall = v.shrink, v.fall / residual_unit
        self.v.step = v.step * direction_unit
        self.v.image_step = self.v.step * self.matrix_unit / residual_unit
        self.team.sweep(MOVE_SINGLE, &self.v, self.matrix.length, sums)
        self.v.residual, self.v.image = self.v.image, self.v.residual
        sums[XR] *= residual_unit
        sums[RR] *= residual_unit * residual_unit
        sums[BD] *= direction_unit
        sums[BZ] *= direction_unit  # which is z's too
        sums[RD] *= residual_unit * direction_unit
        sums[RZ] *= residual_unit * direction_unit
        sums[ZO] *= residual_unit * direction_unit


cdef double power_of_two(double size) noexcept nogil:
    cdef int exponent
    frexp(size, &exponent)
    return ldexp(1, exponent)
