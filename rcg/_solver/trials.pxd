from rcg._solver.line cimport Line


cdef enum:
    MAX_TRIALS = 120  # a search that needs more has failed


cdef struct Wolfe:
    double c1
    double c2
    bint textbook  # the published trial steps, with no interpolation


cdef struct Trial:
    double step    # α
    double change  # φ(α) − φ(0)
    double slope   # φ′(α); NaN where it was not evaluated


# Evaluate trial.step. True if it meets the first Wolfe condition and lies below `ceiling`; only
# then is its slope sure to be known.
cdef bint decreases(Line line, const Wolfe* wolfe, double ceiling, Trial* trial) except -1 nogil

# The minimiser of the cubic through two trials' values and slopes; NaN if it has none.
cdef double cubic_minimiser(const Trial* a, const Trial* b) noexcept nogil

# The next trial beyond `last`, when no minimum is bracketed yet.
cdef double extrapolate(const Trial* previous, const Trial* last) noexcept nogil

# The next trial between `good`, which met the first condition, and `far`.
cdef double interpolate(const Trial* good, const Trial* far) noexcept nogil
