"""The pairs of largest |λ|, which may lie at either end."""

import math

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse import issparse

from rcg._eigen.extreme import find_dominant
from rcg._eigen.results import best_of, outside_of
from rcg._eigen.series import BRIEF, Series

# So many steps from a random start come within this share of the spread, but for a chance of about
# √n·exp(−2·steps·√share) (Kuczyński and Woźniakowski, 1992).
ESTIMATE_STEPS, ESTIMATE_ERROR = 40, 0.1
END_TOLERANCE = 1e-6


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
    lowest, highest = (series.estimate(largest, ESTIMATE_STEPS, None) for largest in (False, True))
    largest = abs(highest) >= abs(lowest)
    results = [series.but(largest=largest).run()]
    constraints = outside_of(results[0], series.arguments.constraints)
    room = series.arguments.rows - len(constraints)
    other_end = series.but(largest=not largest, starts=None, constraints=constraints)
    if results[0].success and room > 0:
        if series.arguments.mass is None:
            reach = (-lowest if largest else highest) + ESTIMATE_ERROR * (highest - lowest)
        else:  # those steps are not Lanczos's, so the estimate has no bound
            reach = reach_of(series.but(largest=not largest))
        if beaten := min(int(np.sum(np.abs(results[0].eigenvalues) < reach)), room):
            results.append(other_end.but(k=beaten).run())
    return best_of(results, k, lambda values: -np.abs(values))


def reach_of(series: Series) -> float:
    """How far that end of the spectrum lies on its own side of 0; infinitely far if in doubt."""
    end = series.but(k=1, starts=None, tolerance=END_TOLERANCE).run(**BRIEF)
    if not end.success:
        return math.inf
    return (end.fun if series.arguments.largest else -end.fun) + ESTIMATE_ERROR * abs(end.fun)
