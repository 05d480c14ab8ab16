from rcg.manifolds._geometry cimport Point
from rcg.manifolds._layout cimport Layout


cpdef enum Gives:
    VALUE = 1
    GRADIENT = 2
    BOTH = 3


cdef class Function:
    # The cost, its gradient, or one function that gives both.

    cdef readonly Gives gives
    cdef readonly long long calls
    cdef readonly double value_epsilon, gradient_epsilon  # the precision of what it last gave
    cdef readonly bint is_differenced  # so it is blind where the metric shrinks steps, at an edge
    cdef double hidden_size  # of terms that cancel in f, if the last gradient has shown any
    cdef double hidden_norm  # of terms that cancel in the last gradient
    cdef double deadline, next_poll

    # Return the value and write the gradient, as far as this function gives them.
    cdef double evaluate(self, Point at, double* gradient) except? -1 nogil

    # Let signal handlers run now and then. False once the deadline has passed.
    cdef bint has_time(self) except -1 nogil


cdef class PythonFunction(Function):
    cdef object function
    cdef tuple args
    cdef Layout layout

    cdef double read_value(self, object value) except? -1
