"""How a run with side terms can end, beside the ways of any run."""

import numpy as np

from rcg._arrays import Array
from rcg._minimize.constraints.sides import Sides
from rcg._minimize.stopping.findings import Finding, converged, failed
from rcg._status import Status

SOLVED = converged("x is feasible, and stationary with multipliers of the right sign")
SOLVED_WITH_L1 = converged("a subgradient vanishes at x")
UNSETTLED = failed(
    "The multipliers do not settle. The constraints may be degenerate at the solution, or have a "
    "kink, or the problem may be too ill-conditioned: centre and scale the variables."
)
OUTSIDE = (
    "The functions are evaluated a little outside the constraints. Extend them there, or choose a "
    "manifold such as Positive, whose points stay inside."
)


def infeasible(sides: Sides, x: Array, norms: Array) -> Finding:
    violations = sides.violations(x)
    worst = int(np.argmax(violations / norms))
    caveat = "" if sides.is_convex else ", as far as local searches show"
    return Finding(
        Status.INFEASIBLE,
        f"The constraints cannot be met{caveat}. Where their violation is least, the worst is "
        f"{sides.name_of(worst)}, by {violations[worst]:.3g}.",
    )
