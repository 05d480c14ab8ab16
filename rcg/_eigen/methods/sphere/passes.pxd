from rcg._kernels.dispatch cimport Kernel


cdef extern from "rcg/_eigen/methods/sphere/passes.h" nogil:
    ctypedef struct Vectors "rcg_vectors":
        double* x
        double* residual
        double* direction
        double* image
        double* mass_x
        double* mass_direction
        double* preconditioned
        const double* weights
        double step, shrink, fall, image_step
        double along_z, along_direction, along_x

    ctypedef struct SingleVectors "rcg_vectors_single":
        double* x
        float* residual
        float* direction
        float* image
        double* mass_x
        float* mass_direction
        float* preconditioned
        const float* weights
        double step, shrink, fall, image_step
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
    const Kernel* MOVE_SINGLE "rcg_move_single"
    const Kernel* TURN_SINGLE "rcg_turn_single"
