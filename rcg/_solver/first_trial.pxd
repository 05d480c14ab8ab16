from rcg._solver.problem cimport Problem
from rcg._solver.trials cimport Trial


# The step that a line search tries first. `last` was accepted before; its step is 0 at the start.
# This may evaluate φ, so a problem whose φ is dear should remember its last two values.
cdef double first_trial(Problem problem, const Trial* last, bint textbook) except? -1 nogil
