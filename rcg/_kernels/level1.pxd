from libc.stdint cimport uint64_t

from rcg._kernels.dispatch cimport Kernel


cdef extern from "rcg/_kernels/level1.h" nogil:
    ctypedef struct Shift "rcg_shift":
        double* out
        const double* vector
        const double* mass_vector
        double scale
        double shift

    ctypedef struct SingleShift "rcg_shift_single":
        float* out
        const float* vector
        const float* mass_vector
        double scale
        double shift

    ctypedef struct Conversion "rcg_conversion":
        double* doubles
        float* floats
        double unit
        int job

    enum:
        NARROW "RCG_NARROW"
        WIDEN "RCG_WIDEN"
        COMPARE "RCG_COMPARE"

    ctypedef struct Pair "rcg_pair":
        double* target
        const double* source
        double real
        double imaginary

    ctypedef struct Random "rcg_random":
        double* out
        const double* sizes
        uint64_t key

    const Kernel* SHIFT_IN_PLACE "rcg_shift_in_place"
    const Kernel* DOT "rcg_dot"
    const Kernel* ADD "rcg_add"
    const Kernel* CONVERT "rcg_change_precision"
    const Kernel* FILL_RANDOM "rcg_fill_random"
