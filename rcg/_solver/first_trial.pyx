"""The policy for the first trial step of each line search."""


cdef double first_trial(Problem problem, const Trial* last, bint textbook) noexcept nogil:
    cdef double suggestion = 0 if textbook else problem.suggest_step()
    if suggestion > 0:
        return suggestion
    if last.step > 0:
        # The minimiser of a parabola that falls as far as the last step did.
        return 2 * last.change / problem.slope
    return 1 if textbook else 1 / problem.direction_norm
