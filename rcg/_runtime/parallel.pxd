from rcg._kernels.dispatch cimport Kernel


# Run the kernel for this processor, out of `versions`, over `length` items, and fill
# sums[:MAX_SUMS]. Blocks are multiples of `grain` and depend on `length` alone, and their sums are
# added in order, so every thread count gives the same bits.
cdef void run(
    const Kernel* versions,
    const void* arguments,
    Py_ssize_t length,
    Py_ssize_t grain,
    int threads,
    double* sums,
) noexcept nogil


ctypedef void (*Task)(void* arguments, Py_ssize_t item, int worker) noexcept nogil

# Run the task on each of `count` items, which go in order to whichever thread is free. Workers are
# numbered from 0, the calling thread, and all round as it does.
cdef void share(Task task, void* arguments, Py_ssize_t count, int threads) noexcept nogil


cdef extern from "rcg/_kernels/compiler.h" nogil:
    unsigned rounding_mode "rcg_rounding_mode"() noexcept
    void set_rounding_mode "rcg_set_rounding_mode"(unsigned mode) noexcept
    unsigned flush_to_zero "rcg_flush_to_zero"() noexcept  # returns the mode that it replaces
