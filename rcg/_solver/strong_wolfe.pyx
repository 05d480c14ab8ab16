"""The search for φ(α) ≤ φ(0) + c₁αφ′(0) and |φ′(α)| ≤ c₂|φ′(0)|.

Nocedal and Wright's algorithms 3.5 and 3.6 as one loop: it extrapolates while the far end of the
bracket is infinite, and zooms after that.
"""

from libc.math cimport INFINITY, NAN, fabs, fmax, fmin

from rcg._solver.line cimport RUNNING
from rcg._solver.trials cimport MAX_TRIALS, cubic_minimiser, decreases, extrapolate, interpolate


cdef bint search_strong(Line line, const Wolfe* wolfe, Trial* trial) except -1 nogil:
    cdef Trial best = Trial(0, 0, line.slope)
    cdef Trial far = Trial(INFINITY, NAN, NAN)
    cdef Trial previous = best
    cdef int trials

    for trials in range(MAX_TRIALS):
        if not (lies_between(trial.step, best.step, far.step) and line.status == RUNNING):
            break
        if not decreases(line, wolfe, best.change + line.noise, trial):
            far = trial[0]
        elif fabs(trial.slope) <= -wolfe.c2 * line.slope:
            return True
        else:
            if trial.slope * (far.step - best.step) >= 0:
                far = best
            previous = best
            best = trial[0]

        # Where φ is concave the published rule creeps on in equal steps, so it gets a limit.
        if far.step == INFINITY and wolfe.textbook and trials < MAX_TRIALS // 3:
            trial.step = extrapolate_as_published(&previous, &best)
        elif far.step == INFINITY:
            trial.step = extrapolate(&previous, &best)
        elif wolfe.textbook:
            trial.step = (best.step + far.step) / 2
        else:
            trial.step = interpolate(&best, &far)
    return False


cdef inline bint lies_between(double step, double a, double b) noexcept nogil:
    return a < step < b or b < step < a


cdef double extrapolate_as_published(const Trial* previous, const Trial* last) noexcept nogil:
    cdef double width = last.step - previous.step
    # fmax drops a NaN, so a cubic without a minimiser gives the lower end.
    return fmin(fmax(cubic_minimiser(previous, last), last.step + width), last.step + 9 * width)
