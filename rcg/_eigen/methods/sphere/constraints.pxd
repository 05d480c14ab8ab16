from rcg._runtime.team cimport Team


cdef class Constraints:
    # B-orthonormal vectors V that the iterate must stay B-orthogonal to: the first `count` rows.

    cdef double[:, ::1] vectors, mass_vectors  # V and BV; the same array without B
    cdef double[::1] overlaps
    cdef readonly Py_ssize_t count
    cdef int parts
    cdef Team team

    # v −= V·(BV)ᴴv, for a point or a direction.
    cdef int project(self, double* vector) except -1 nogil

    # r −= BV·Vᴴr, for a residual. Returns ‖Vᴴr‖².
    cdef double project_residual(self, double* residual) except? -1 nogil

    cdef double remove(
        self, double[:, ::1] measured, double[:, ::1] removed, double* target
    ) except? -1 nogil
