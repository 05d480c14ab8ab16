"""Lemaréchal's search for φ(α) ≤ φ(0) + c₁αφ′(0) and φ′(α) ≥ c₂φ′(0)."""

from libc.math cimport INFINITY, NAN

from rcg._solver.line cimport RUNNING
from rcg._solver.trials cimport MAX_TRIALS, decreases, extrapolate, interpolate


cdef bint search_weak(Line line, const Wolfe* wolfe, Trial* trial) except -1 nogil:
    cdef Trial left = Trial(0, 0, line.slope)
    cdef Trial right = Trial(INFINITY, NAN, NAN)
    cdef Trial previous = left
    cdef double ceiling

    for _ in range(MAX_TRIALS):
        if not (left.step < trial.step < right.step and line.status == RUNNING):
            break
        # Beyond the published search: never settle for more than a trial already gave.
        ceiling = INFINITY if wolfe.textbook else left.change + line.noise
        if not decreases(line, wolfe, ceiling, trial):
            right = trial[0]
        elif trial.slope >= wolfe.c2 * line.slope:
            return True
        else:
            previous = left
            left = trial[0]

        if right.step == INFINITY:
            trial.step = 2 * left.step if wolfe.textbook else extrapolate(&previous, &left)
        elif wolfe.textbook:
            trial.step = (left.step + right.step) / 2
        else:
            trial.step = interpolate(&left, &right)
    return False
