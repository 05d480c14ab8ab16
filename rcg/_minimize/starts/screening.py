"""Follow a run only until it is clear that it will not beat the best so far."""

import math
from typing import NamedTuple

from rcg._minimize.curvature.noise import norm
from rcg._minimize.objective import Objective
from rcg._minimize.run import Solver
from rcg._status import Status

STAGE = 0.3  # what one stage leaves of the gradient's norm
MOST_STAGES = 32  # beyond them the gradient may be noise, which only an examination can tell
LONGEST_STAGE = 1000  # iterations; a run that crawls needs the solver's other resorts

# Shares of the scale of f. That is |f| or the run's fall, whichever is less, as either may be huge.
SETTLED = 1e-3  # the most that may remain of the fall, however far behind the run is
RESOLUTION = 1e-6  # closer minima count as one


class Bar(NamedTuple):
    """The best run so far, which another has to beat."""

    value: float
    size: float  # of its point
    is_minimum: bool


def size_of_point(objective: Objective) -> float:
    return norm(objective, objective.flat_x)


def falls_short(solver: Solver, bar: Bar) -> bool:
    """Descend in stages. False means that the run must be finished, and it is ready to go on.

    Where f is convex, it can fall by at most ‖g‖ times the distance to the minimiser, however
    ill-conditioned it is. The largest of the points at hand stands in for that distance.
    """
    objective, options = solver.objective, solver.options
    solver.origin = objective.x
    solver.problem.watch.aim_for(options.ftol)
    if solver.approach(math.inf, 1) != Status.CONVERGED:  # this only evaluates the start
        return False
    size = max(bar.size, size_of_point(objective))
    for _ in range(MOST_STAGES):
        before, gtol = objective.value, STAGE * objective.grad_norm
        if not gtol > (options.gtol or 0):
            break
        status = solver.approach(gtol, LONGEST_STAGE)
        gap = objective.value - bar.value
        if status != Status.CONVERGED or not (objective.grad_norm <= gtol and gap >= 0):
            break
        scale = min(abs(objective.value), objective.first_value - objective.value)
        if objective.grad_norm * max(size, size_of_point(objective)) < min(gap, SETTLED * scale):
            return True
        # The bound above never rules out the best minimum itself, which many runs may find.
        if bar.is_minimum and max(gap, STAGE**2 * (before - objective.value)) <= RESOLUTION * scale:
            return True
    return False
