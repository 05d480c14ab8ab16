"""How both line searches evaluate a trial step and choose the next."""

from libc.math cimport NAN, copysign, fabs, fmax, fmin, isfinite, isnan, sqrt


cdef bint decreases(Line line, const Wolfe* wolfe, double ceiling, Trial* trial) except -1 nogil:
    trial.change = line.change_at(trial.step)
    trial.slope = NAN
    if not isfinite(trial.change):
        return False
    cdef double required = wolfe.c1 * trial.step * line.slope
    if fmax(fabs(trial.change), -required / 2) < line.noise and not wolfe.textbook:
        # Rounding decides the test. Slopes outlive it, so integrate them (Hager and Zhang, 2005).
        trial.slope = line.slope_at(trial.step)
        trial.change = 0.5 * trial.step * (line.slope + trial.slope)
    if not (trial.change <= required and trial.change < ceiling):
        return False
    if isnan(trial.slope):
        trial.slope = line.slope_at(trial.step)
    return isfinite(trial.slope)


cdef double cubic_minimiser(const Trial* a, const Trial* b) noexcept nogil:
    # Nocedal and Wright, equation 3.59, scaled so that the squares cannot overflow.
    cdef double width = b.step - a.step
    cdef double bend = a.slope + b.slope - 3 * (b.change - a.change) / width
    cdef double size = fmax(fabs(bend), fmax(fabs(a.slope), fabs(b.slope)))
    cdef double square = (bend / size) * (bend / size) - (a.slope / size) * (b.slope / size)
    cdef double root = copysign(size * sqrt(square), width)
    return b.step - width * (b.slope + root - bend) / (b.slope - a.slope + 2 * root)


cdef double extrapolate(const Trial* previous, const Trial* last) noexcept nogil:
    cdef double width = last.step - previous.step
    cdef double step = cubic_minimiser(previous, last)
    if not step > last.step:
        return last.step + 9 * width
    return fmin(fmax(step, last.step + 0.1 * width), last.step + 100 * width)


cdef double interpolate(const Trial* good, const Trial* far) noexcept nogil:
    cdef double width = far.step - good.step
    cdef double share = (cubic_minimiser(good, far) - good.step) / width
    if not isfinite(far.change):
        share = 0.1
    elif not 0 < share < 1:
        # The parabola through both values and the good slope.
        share = 0.5 / (1 - (far.change - good.change) / (good.slope * width))
    if not 0 < share < 1:
        share = 0.5
    return good.step + width * fmin(fmax(share, 0.1 if good.step > 0 else 1e-3), 0.9)
