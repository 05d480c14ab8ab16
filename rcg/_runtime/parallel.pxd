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
