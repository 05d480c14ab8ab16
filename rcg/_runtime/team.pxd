from rcg._kernels.dispatch cimport Kernel


cdef class Team:
    # Who shares the work on a vector: threads here, and perhaps other processes.
    # This base class is one process. Every member must call `total` in the same order.

    cdef readonly int threads          # for the vector passes
    cdef readonly int product_threads  # for products with a sparse matrix
    cdef readonly long long first_row  # of this process, in the whole vector
    cdef readonly long long all_rows
    cdef readonly int rank
    cdef readonly bint distributed
    cdef int stop_request  # a status that this process wants all to end with
    cdef int agreed_stop   # the highest request heard in a `total`; 0 is none

    cdef void set_threads(self, int threads, int product_threads) noexcept nogil

    # Ask all to end. With other processes, the request is agreed at the next `total`.
    cdef void request_stop(self, int status) noexcept nogil

    # Run a vector pass over this process's entries.
    cdef void sweep(
        self, const Kernel* kernel, const void* arguments, Py_ssize_t length, double* sums
    ) noexcept nogil

    # Replace each of this process's sums by the sum over all processes.
    cdef int total(self, double* sums, Py_ssize_t count) except -1 nogil

    cdef int total_in_python(self, double* sums, Py_ssize_t count) except -1 with gil
