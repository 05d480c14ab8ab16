"""Run a kernel in fixed blocks, on threads, with the best vector instructions at hand."""

from cython.parallel cimport prange, threadid
from libc.string cimport memset

from rcg._kernels.dispatch cimport MAX_SUMS, instruction_set

import os


cdef extern from * nogil:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define RCG_HAS_OPENMP 1
    #else
    #define RCG_HAS_OPENMP 0
    #define omp_get_max_threads() 1
    #define omp_get_num_procs() 1
    #endif
    """
    bint HAS_OPENMP "RCG_HAS_OPENMP"
    int omp_get_max_threads()
    int omp_get_num_procs()


cdef extern from "rcg/_kernels/atomic.h" nogil:
    bint HAS_ATOMICS "RCG_HAS_ATOMICS"
    int fetch_add "rcg_fetch_add"(int* counter, int step)


cdef struct Range:  # of blocks. Its thread takes them from the front, and idle ones from the back
    int first, last, left
    int[29] padding  # so that two never share a cache line


cdef struct Blocks:
    Kernel kernel
    const void* arguments
    Py_ssize_t size, length
    double* shares


cdef enum:
    MAX_BLOCKS = 256
    MAX_THREADS = 64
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
    cdef double shares[MAX_BLOCKS][SUMS_STRIDE]
    cdef Range ranges[MAX_THREADS]
    cdef Py_ssize_t size = grain * (length // (grain * MAX_BLOCKS) + 1)
    cdef int block, index, own, count = <int>((length + size - 1) // size)
    cdef Blocks blocks = Blocks(versions[instruction_set], arguments, size, length, &shares[0][0])

    memset(sums, 0, MAX_SUMS * sizeof(double))
    threads = min(threads, count, MAX_THREADS)
    if threads > 1 and not forked:
        for own in range(threads):
            ranges[own].first = own * count // threads
            ranges[own].last = (own + 1) * count // threads - 1
            ranges[own].left = ranges[own].last + 1 - ranges[own].first
        for own in prange(threads, num_threads=threads, schedule="static"):
            run_ranges(&blocks, ranges, own, threads)
    else:
        for block in range(count):
            run_block(&blocks, block)
    for block in range(count):
        for index in range(MAX_SUMS):
            sums[index] += shares[block][index]


cdef inline void run_ranges(const Blocks* blocks, Range* ranges, int own, int count) noexcept nogil:
    """A thread's own rows are in its cache. But rows differ in length, and cores in speed."""
    cdef int block = ranges[own].first, step
    cdef Range* other
    while fetch_add(&ranges[own].left, -1) > 0:
        run_block(blocks, block)
        block += 1
    for step in range(1, count if HAS_ATOMICS else 0):
        other = &ranges[(own + step) % count]
        while fetch_add(&other.left, -1) > 0:
            run_block(blocks, fetch_add(&other.last, -1))


cdef inline void run_block(const Blocks* blocks, Py_ssize_t block) noexcept nogil:
    cdef double* share = blocks.shares + block * SUMS_STRIDE
    cdef Py_ssize_t begin = block * blocks.size
    memset(share, 0, MAX_SUMS * sizeof(double))
    blocks.kernel(blocks.arguments, begin, min(begin + blocks.size, blocks.length), share)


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


def has_openmp():
    return HAS_OPENMP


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
