from rcg._eigen.methods.block.iteration cimport Iteration
from rcg._eigen.methods.block.judge cimport Measure
from rcg._eigen.methods.block.small cimport Small
from rcg._eigen.methods.block.tall cimport Store
from rcg._kernels.panels cimport Stack


cdef class Projection(Iteration):
    # The lowest pairs, by conjugate gradients on the Grassmann manifold: each step adds
    # preconditioned residuals to the basis, and Rayleigh–Ritz is its exact search.
    # Pairs are numbered from the first vector after the constraints.

    cdef Small projected     # VᴴAV, in its upper triangle
    cdef Small coefficients  # of the Ritz vectors; None if the basis opens with them
    cdef Py_ssize_t known    # the vectors that `projected` has
    cdef Py_ssize_t newest   # how many joined last
    cdef double[::1] values
    cdef Measure* measures   # of each pair, when it was last in the window
    cdef object measure_memory
    cdef Store images        # A times the basis if A is dear to multiply; otherwise None
    cdef Store panel, mass_panel

    cdef Py_ssize_t wanted      # k, or one more for a second look
    cdef Py_ssize_t done, end   # the window of pairs whose residuals lie in the free rows
    cdef Py_ssize_t steps, least_steps, idle_steps, most_done
    cdef double best_sum, best_residual, hidden_share, ceiling
    cdef bint has_begun, is_planned

    # A subclass sets these, and overrides the next methods.
    cdef Py_ssize_t keep, room, capacity  # Ritz vectors at a restart; free rows for a step; all
    cdef Py_ssize_t patience              # steps without progress that mean a stall
    cdef int add_random(self, Py_ssize_t count) except -1
    cdef Py_ssize_t window_end(self) noexcept
    cdef Py_ssize_t moving_end(self) noexcept  # the pairs whose last step a restart keeps
    cdef int plan_step(self) except -1         # and set `remaining`
    cdef int step(self) except -1
    cdef bint recover(self, bint is_stuck) except -1  # from a stall. False if nothing is left

    cdef bint begin(self) except -1
    cdef int lock(self) except -1
    cdef bint is_near_rounding(self) noexcept
    cdef Py_ssize_t size(self) noexcept
    cdef int reserve(self, Py_ssize_t count) except -1
    cdef int append(self, Py_ssize_t count) except -1
    cdef int rebuild(self) except -1
    cdef int find_ritz_pairs(self) except -1
    cdef int restart(self, Py_ssize_t count, Py_ssize_t moving_end) except -1
    cdef int shrink(self, Py_ssize_t count) except -1
    cdef Stack ritz_rows(self, Store rows, Py_ssize_t first, Py_ssize_t count, Store out) except *
    cdef Stack images_of(self, Py_ssize_t first, Stack x, Stack out) except *
    cdef int measure(self, Py_ssize_t first, Stack out) except -1
    cdef bint has_converged(self, Py_ssize_t pair) noexcept
    cdef bint examine(self) except -1
    cdef bint is_stalled(self) noexcept
    cdef void forget_progress(self) noexcept
