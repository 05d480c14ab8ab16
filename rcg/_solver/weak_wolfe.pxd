from rcg._solver.line cimport Line
from rcg._solver.trials cimport Trial, Wolfe


# Start from trial.step. True if `trial` ends as a step that meets the weak Wolfe conditions.
cdef bint search_weak(Line line, const Wolfe* wolfe, Trial* trial) except -1 nogil
