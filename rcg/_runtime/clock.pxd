cdef extern from "rcg/_kernels/compiler.h":
    # Seconds from an arbitrary origin, without the GIL.
    double now "rcg_now"() noexcept nogil
