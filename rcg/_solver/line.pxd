cpdef enum:  # the values of rcg.Status, and RUNNING
    RUNNING = -2
    CONVERGED = 0
    MAX_ITERATIONS = 1
    LINE_SEARCH_FAILED = 2
    NOT_FINITE = 3
    NOT_DESCENT = 4
    MAX_TIME = 5
    CALLBACK = 99


cdef class Line:
    # φ(α) = f(R_x(αη)): all that a line search sees.

    cdef readonly double slope  # φ′(0) = ⟨g, η⟩
    cdef double noise           # a change of φ smaller than this is lost in rounding
    cdef int status             # anything but RUNNING ends the search and the run

    # φ(α) − φ(0). NaN or inf means that the step went too far.
    cdef double change_at(self, double step) except? -1 nogil

    # φ′(α), asked only for the step last given to change_at.
    cdef double slope_at(self, double step) except? -1 nogil
