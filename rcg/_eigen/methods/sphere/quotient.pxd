from rcg._eigen.methods.sphere.constraints cimport Constraints
from rcg._eigen.inverses.preconditioner cimport Preconditioner
from rcg._eigen.methods.sphere.passes cimport Vectors
from rcg._eigen.methods.sphere.precision cimport SinglePrecision
from rcg._kernels.dispatch cimport MAX_SUMS
from rcg._operators.operator cimport Operator
from rcg._runtime.team cimport Team
from rcg._solver.problem cimport Problem


cdef class RayleighQuotient(Problem):
    # The arithmetic of ρ(x) = xᴴAx on xᴴBx = 1. Between calls, up to rounding:
    #   value = ρ,  v.residual = Ax − ρBx = g/2,  v.mass_x = Bx,  xᴴBη = 0,
    # and `sums` holds the inner products of passes.h for those vectors, over all processes.

    cdef Operator matrix, mass    # the latter may be None
    cdef Preconditioner preconditioner
    cdef Constraints constraints  # may be None
    cdef Team team
    cdef double[::1] storage
    cdef Vectors v
    cdef Py_ssize_t length
    cdef double sums[MAX_SUMS]
    cdef SinglePrecision single  # may be None
    cdef bint is_single          # it holds r and η, and those of `v` are stale

    cdef double bend, square   # h = ηᴴ(A − ρB)η and d = ηᴴBη of the line function
    cdef double curvature      # h/d of the last step
    cdef double carried        # s in DRη = s(η − x₊·x₊ᴴBη)
    cdef bint fresh            # the residual comes from the matrix, not from the recurrence
    cdef int projection_interval, steps_since_projection
    cdef double lowest_locked, growth  # the least λ among the constraints; see MOST_GROWTH
    cdef double least_mass
    cdef bint direction_leaks  # η has parts along the constraints

    cdef bint is_constrained(self) noexcept nogil
    cdef bint is_plain(self) noexcept nogil
    cdef int update_point(self, double step, double square, double fall) except -1 nogil
    cdef int measure(self, bint project, bint sums_are_stale) except -1 nogil
    cdef int require_semidefinite(self, double square, double norm) except -1 nogil
    cdef double norm_of(self, double* vector) except? -1 nogil
    cdef int leave_null_space(self) except -1 nogil  # x has no mass: replace it, or raise
    cdef void return_to_double(self) noexcept nogil
    cdef int refresh(self) except -1 nogil
    cdef int apply_pencil(
        self, const double* vector, double* mass_vector, double* out, double* sums
    ) except -1 nogil
