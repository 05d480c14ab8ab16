from rcg._eigen.methods.block.basis cimport Basis
from rcg._eigen.methods.block.judge cimport Judge
from rcg._eigen.targets.order cimport Order
from rcg._solver.monitor cimport Monitor
from rcg._solver.problem cimport Problem


cdef struct StepCost:
    # A step that adds c vectors to a basis of m, each by a polynomial of degree d, takes
    # fixed + c·(vector + m·basis + d·degree) nanoseconds.
    double fixed, vector, basis, degree


cdef class Iteration(Problem):
    # A way to grow the basis until it holds the k wanted pairs. As a Problem, it shows the monitor
    # the first pair that has not converged.

    cdef Basis basis
    cdef Judge criterion
    cdef Order order
    cdef Monitor monitor
    cdef Py_ssize_t k
    cdef StepCost cost
    cdef double[2] doubts  # for each ranking: a missed eigenvalue might rank this high, or −∞

    cdef readonly double work, remaining  # so far, and as it seems to come
    cdef readonly double lowest, fall     # a Ritz value, and how much too high it may be
    cdef readonly double last             # the k-th
    cdef readonly Py_ssize_t converged    # of the k pairs
    cdef readonly tuple extremes          # the outermost, if it looks at both ends
    cdef readonly Py_ssize_t starts       # random vectors that each had their chance
    cdef readonly list earlier_values     # of the pairs that were known before those were drawn

    # Show a pair, and return the status that a limit asks for, or RUNNING.
    cdef int report(self, double value, double residual, bint has_stepped) except? -1
    cdef double deadline_within_step(self) noexcept
    cdef double count_step(self, double vectors, double degree) noexcept
