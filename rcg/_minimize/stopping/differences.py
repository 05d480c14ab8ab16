"""Fit the step of finite differences to the cost, before their gradient is believed."""

import numpy as np

from rcg._minimize.costs.differences import Differences
from rcg._minimize.curvature.noise import norm
from rcg._minimize.objective import Objective

FACTOR = 10  # between one length of step and the next
LEAST_STRETCH = 1e-6
LONGEST_STEP = 1e-3  # relative; another factor would let the truncation error pass 1e-4
BEYOND_ROUNDING = 30  # a change of this many rounding errors is truncation
WORTH_LENGTHENING = 1e3  # times the error that a cost of ordinary precision would give


def refit_differences(objective: Objective, gradient_scale: float) -> bool:
    """Shorten steps that truncation spoils, or lengthen those that rounding does. True if so.

    `gradient_scale` is what the gradient comes to, far from the minimum.
    """
    differences = objective.derivative
    assert isinstance(differences, Differences)
    stretch, truncation = differences.stretch, differences.gradient_epsilon
    error = objective.errors()[1]
    is_noisy = error > WORTH_LENGTHENING * truncation * gradient_scale
    # The two tests agree on where truncation begins, so the remedies never take turns.
    if (
        is_noisy
        and truncation <= LONGEST_STEP**2
        and change_at(objective, differences, stretch * FACTOR) <= BEYOND_ROUNDING * error
    ) or (
        stretch > LEAST_STRETCH
        and change_at(objective, differences, stretch / FACTOR) > BEYOND_ROUNDING * FACTOR * error
    ):
        objective.forget_gradient()
        return True
    differences.stretch_to(stretch)
    return False


def change_at(objective: Objective, differences: Differences, stretch: float) -> float:
    differences.stretch_to(stretch)
    return norm(objective, objective.change_along(0, np.zeros(objective.geometry.size)))
