from rcg._kernels.dispatch cimport Kernel


cdef extern from "rcg/_eigen/sphere/passes.h" nogil:
    ctypedef struct Vectors "rcg_vectors":
        double* x
        double* residual
        double* direction
        double* image
        double* mass_x
        double* mass_direction
        double* preconditioned
        const double* weights
        double step, shrink, fall
        double along_z, along_direction, along_x

    enum:
        RR "RCG_RR"
        XR "RCG_XR"
        XB "RCG_XB"
        BB "RCG_BB"
        BD "RCG_BD"
        RD "RCG_RD"
        RZ "RCG_RZ"
        BZ "RCG_BZ"
        ZO "RCG_ZO"
        STATE_SUMS "RCG_STATE_SUMS"

    const Kernel* MOVE "rcg_move"
    const Kernel* MEASURE "rcg_measure"
    const Kernel* TURN "rcg_turn"
