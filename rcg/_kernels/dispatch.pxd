cdef extern from "rcg/_kernels/kernel.h" nogil:
    enum:
        MAX_SUMS "RCG_MAX_SUMS"
    ctypedef void (*Kernel "rcg_kernel")(const void*, ptrdiff_t, ptrdiff_t, double*) noexcept


# Which entry of a kernel's table of versions to call.
cdef int instruction_set
