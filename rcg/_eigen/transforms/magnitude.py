"""The pairs of largest |λ|, which may lie at either end."""

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse import issparse

from rcg._eigen.extreme import find_dominant
from rcg._eigen.series import Series, best_of, outside_of

# So many steps from a random start come within this share of the spread, but for a chance of about
# √n·exp(−2·steps·√share) (Kuczyński and Woźniakowski, 1992).
ESTIMATE_STEPS, ESTIMATE_ERROR = 40, 0.1


def find_by_magnitude(series: Series) -> OptimizeResult:
    """One basis for both ends takes the fewest products. A sparse matrix's are cheap, though."""
    arguments = series.arguments
    if arguments.mass is None and not issparse(arguments.matrix):
        result = series.but(preconditioner=None).run(find_dominant)
        if result is not None:
            return result
    return from_both_ends(series)


def from_both_ends(series: Series) -> OptimizeResult:
    series, k = series.but(by_magnitude=False), series.arguments.k
    lowest, highest = (series.estimate(largest, ESTIMATE_STEPS) for largest in (False, True))
    largest = abs(highest) >= abs(lowest)
    result = series.but(largest=largest).run()
    reach = (-lowest if largest else highest) + ESTIMATE_ERROR * (highest - lowest)
    constraints = outside_of(result, series.arguments.constraints)
    room = series.arguments.rows - len(constraints)
    beaten = int(np.sum(np.abs(result.eigenvalues) < reach))
    results = [result]
    if result.success and min(beaten, room) > 0:
        rest = series.but(k=min(beaten, room), starts=None, constraints=constraints)
        results.append(rest.but(largest=not largest).run())
    return best_of(results, k, lambda values: -np.abs(values))
