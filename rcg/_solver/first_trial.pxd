from rcg._solver.problem cimport Problem
from rcg._solver.trials cimport Trial


# The step that a line search tries first. `last` was accepted before; its step is 0 at the start.
cdef double first_trial(Problem problem, const Trial* last, bint textbook) noexcept nogil
