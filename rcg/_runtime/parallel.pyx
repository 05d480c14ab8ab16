"""Run a kernel in fixed blocks, on threads, with the best vector instructions at hand."""

from cython.parallel cimport prange, threadid
from libc.string cimport memset

from rcg._kernels.dispatch cimport MAX_SUMS, instruction_set

import os


cdef extern from * nogil:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #else
    #define omp_get_max_threads() 1
    #define omp_get_num_procs() 1
    #endif
    """
    int omp_get_max_threads()
    int omp_get_num_procs()


cdef enum:
    MAX_BLOCKS = 256
    SUMS_STRIDE = 16  # whole cache lines, so that threads rarely share one
    FORKED_WITHOUT_EXEC = 0x40  # PF_FORKNOEXEC, among a Linux process's flags

cdef bint forked = False  # GNU OpenMP waits for ever on threads that a child did not inherit


cdef void run(
    const Kernel* versions,
    const void* arguments,
    Py_ssize_t length,
    Py_ssize_t grain,
    int threads,
    double* sums,
) noexcept nogil:
    cdef Kernel kernel = versions[instruction_set]
    cdef double shares[MAX_BLOCKS][SUMS_STRIDE]
    cdef Py_ssize_t size = grain * (length // (grain * MAX_BLOCKS) + 1)
    cdef Py_ssize_t block, index, blocks = (length + size - 1) // size

    memset(sums, 0, MAX_SUMS * sizeof(double))
    if threads > 1 and blocks > 1 and not forked:
        for block in prange(blocks, num_threads=threads, schedule="static"):
            run_block(kernel, arguments, block * size, size, length, shares[block])
    else:
        for block in range(blocks):
            run_block(kernel, arguments, block * size, size, length, shares[block])
    for block in range(blocks):
        for index in range(MAX_SUMS):
            sums[index] += shares[block][index]


cdef inline void run_block(
    Kernel kernel,
    const void* arguments,
    Py_ssize_t begin,
    Py_ssize_t size,
    Py_ssize_t length,
    double* share,
) noexcept nogil:
    memset(share, 0, MAX_SUMS * sizeof(double))
    kernel(arguments, begin, min(begin + size, length), share)


cdef void share(Task task, void* arguments, Py_ssize_t count, int threads) noexcept nogil:
    cdef Py_ssize_t item
    cdef unsigned mode, own_mode
    if threads > 1 and count > 1 and not forked:
        mode = rounding_mode()
        for item in prange(count, num_threads=threads, schedule="dynamic"):
            own_mode = rounding_mode()
            set_rounding_mode(mode)
            task(arguments, item, threadid())
            set_rounding_mode(own_mode)
    else:
        for item in range(count):
            task(arguments, item, 0)


def default_threads():
    """The threads that OMP_NUM_THREADS and the processor affinity allow."""
    return min(omp_get_max_threads(), omp_get_num_procs())


def core_count():
    return omp_get_num_procs()


def note_fork():
    global forked
    forked = True


def began_as_fork():
    """Whether Linux says so. Any library in the parent may have started OpenMP's threads."""
    try:
        with open("/proc/self/stat", "rb") as status:
            flags = int(status.read().rpartition(b")")[2].split()[6])
    except (OSError, ValueError, IndexError):
        return False
    return flags & FORKED_WITHOUT_EXEC != 0


forked = began_as_fork()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=note_fork)
