"""The policy for the first trial step of each line search."""

from libc.math cimport fabs, fmax, fmin, isfinite, sqrt

cdef double CLOSE_ENOUGH = 0.1   # a probe this near the parabola's minimiser serves as the trial
cdef double CLEAR_OF_NOISE = 100


cdef double first_trial(Problem problem, const Trial* last, bint textbook) except? -1 nogil:
    if textbook:
        # The minimiser of a parabola that falls as far as the last step did.
        return 2 * last.change / problem.slope if last.step > 0 else 1
    cdef double suggestion = problem.suggest_step()
    if suggestion > 0:
        return suggestion
    return refine(problem, last.step if last.step > 0 else 1 / problem.direction_norm)


cdef double refine(Problem problem, double guess) except? -1 nogil:
    """Return the minimiser of the parabola through φ(0), φ′(0) and one value of φ.

    That value needs no gradient, and conjugacy repays it: the search is then nearly exact.
    """
    # Near a minimum, probe far enough out for the bend of φ to stand clear of its noise.
    cdef double probe = fmax(guess, sqrt(CLEAR_OF_NOISE * problem.noise / -problem.slope * guess))
    cdef double change = problem.change_at(probe)
    if not isfinite(change):
        return 0.1 * guess
    cdef double bend = change - probe * problem.slope
    if not bend > problem.noise:
        return guess
    cdef double share = -0.5 * probe * problem.slope / bend
    if fabs(share - 1) <= CLOSE_ENOUGH:
        return probe
    cdef double step = fmin(fmax(share * probe, 1e-3 * guess), 1e3 * probe)
    if change < -problem.noise and not problem.change_at(step) <= change + problem.noise:
        return probe
    return step
