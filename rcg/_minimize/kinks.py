"""Find a kink in the cost, from its values along the line of the gradient.

Across a kink the slope jumps by about |f(t − h) − 2f(t) + f(t + h)|/h, however small h is. As h
is halved, that estimate halves for a smooth cost, however stiff, and doubles for noise.
"""

import math
from collections.abc import Callable
from functools import cache

from rcg._minimize.descent import Descent
from rcg._minimize.edges.descent import EdgeDescent

WIDEST = 1e-3  # of ‖x‖, or of 1 if that is less: a kink farther away does not hold the run up
HALVINGS = 16  # each takes two values of f; a bend that is sharper still counts as a kink
MOST_HALVINGS = 32  # many kinks may lie close together, and pass for a bend until they are parted
STEADY_HALVINGS = 8  # the last ones, over which the estimate must hold
STEADY = 4  # a kink that lies between the samples shows as little as half of its jump
ROUNDING_MARGIN = 10
OVERTIME = 0.05  # of maxtime, after which the search is given up
LEAST_OVERTIME = 0.1  # seconds


def has_kink(descent: Descent) -> bool:
    objective, maxtime = descent.chart.objective, descent.options.maxtime
    if isinstance(descent, EdgeDescent) and descent.is_near_edge():
        return False  # there the retraction may have kinks of its own
    if not 0 < objective.grad_norm < math.inf:
        return False
    x, u = objective.x, objective.gradient / objective.grad_norm
    deadline = math.inf if maxtime is None else maxtime + max(OVERTIME * maxtime, LEAST_OVERTIME)

    @cache
    def value(step: float) -> float:
        if step == 0:
            return objective.value
        if descent.monitor.seconds > deadline:
            return math.nan
        point = descent.manifold.retraction(x, objective.geometry.layout.unflatten(step * u))
        return objective.sample(point, False)[0]

    # Beside the origin x has no size, so the width must at least let the slope show in f.
    error = ROUNDING_MARGIN * objective.errors()[0]
    width = WIDEST * descent.chart.problem.watch.extent
    width = min(max(width, 2**HALVINGS * error / objective.grad_norm), WIDEST)
    return has_jump_in_slope(lambda t: value(t * width), error)


def has_jump_in_slope(value: Callable[[float], float], error: float) -> bool:
    """Close in on the sharpest bend in [−1, 1], as far as the `error` of a value allows."""
    centre, h, jumps = 0.0, 1.0, []
    for count in range(1, MOST_HALVINGS + 1):
        h /= 2  # in binary fractions the samples coincide exactly, so a cache serves
        centres = centre, centre - h, centre + h
        bends = [abs(value(t - h) - 2 * value(t) + value(t + h)) for t in centres]
        if not math.isfinite(sum(bends)):
            return False
        if (bend := max(bends)) <= error:
            break
        centre = centres[bends.index(bend)]
        jumps.append(bend / h)
        if count >= HALVINGS and is_steady(jumps):
            break
    return is_steady(jumps)


def is_steady(jumps: list[float]) -> bool:
    last = jumps[-STEADY_HALVINGS:]
    return len(last) == STEADY_HALVINGS and max(last) <= STEADY * min(last)
