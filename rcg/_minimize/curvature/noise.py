"""Measure the rounding errors of a cost and its gradient, from samples beside the iterate."""

import math
from typing import NamedTuple

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.objective import Objective

WIDENING = 1e3  # from one spacing of the samples to the next
WIDEST = 0.05  # relative to x: beyond it, any cost may bend
LINEAR = 0.1  # a response is linear if it departs from a line by less than this share
GRADED = 1e4
SAMPLES = range(1, 8)  # all on one side, so that a kink at the iterate is not taken for noise
HIDDEN_GRAIN = 1e-6  # wide enough to show a term of the cost that is rounded to float32
NOISE_BOUND = 16  # standard deviations, as estimated from three differences


class GradientNoise(NamedTuple):
    sample: Array  # one draw of the gradient's error; zero if none could be told apart
    sizes: Array  # of the entries of x, as far as rounding is concerned
    share: float  # the least relative change of x to which the gradient responds linearly
    stiffness: float  # the gradient's change for each unit of distance
    sensitivity: float  # a relative change t in the entries of x raises f by t² times this
    is_graded: bool  # nearly all of that is owed to entries far below their assumed size


def gradient_noise(
    objective: Objective, extent: float, unit_size: float, widening: float, rng: np.random.Generator
) -> GradientNoise:
    """For a smooth and exact gradient, 2·(g(x + d) − g) + (g(x − 2d) − g) vanishes with d²."""
    x = objective.geometry.layout.flatten(objective.x, "x")
    own_sizes = np.abs(x)
    sizes = own_sizes + (unit_size / math.sqrt(x.size) if unit_size else extent * (x == 0))
    u = sizes * rng.standard_normal(x.size)
    objective.project(u)
    length = norm(objective, u)
    if length > 2 * (extent + unit_size):  # the metric is steep near an edge
        u, length = u * (extent / length), extent
    share = first_share = widening * objective.derivative.gradient_epsilon ** (2 / 3)
    stiffness, is_graded = 0.0, False
    while length > 0 and share < WIDEST:
        ahead, behind = objective.change_along(share, u), objective.change_along(-2 * share, u)
        with np.errstate(all="ignore"):
            sample = (2 * ahead + behind) / math.sqrt(14)  # = 2² + 1² + 3², in variances
        response = norm(objective, ahead)
        if 0 < response < math.inf:
            if stiffness == 0:
                energies = np.abs(u * (ahead / response))
                is_graded = energies.sum() > GRADED * (energies @ (own_sizes / sizes) ** 2)
                is_graded &= own_sizes.max() > extent / x.size  # or else x is simply the origin
            stiffness = response / (share * length)
            if norm(objective, sample) <= LINEAR * response / math.sqrt(14):
                sensitivity = abs(objective.inner(u, ahead)) / (2 * share)
                return GradientNoise(sample, sizes, share, stiffness, sensitivity, is_graded)
        share *= WIDENING
    return GradientNoise(np.zeros(x.size), sizes, first_share, stiffness, 0.0, is_graded)


def value_noise(objective: Objective, u: Array, extent: float, reach: float) -> float:
    """Return a bound on the noise in a difference of f, sampled along the unit tangent `u`."""
    noise, spacing = 0.0, WIDENING * EPSILON * extent
    while spacing < WIDEST * extent / len(SAMPLES):
        values = [objective.value_along(spacing * t, u) for t in SAMPLES]
        if len(set(values)) > len(values) // 2:  # or else the steps are too short to show in f
            if spacing < HIDDEN_GRAIN * reach:
                noise = roughness(values, extent / spacing)
            else:  # noise shows at a wider spacing too, but a kink among these samples does not
                steps = extent / spacing
                wider = [objective.value_along(len(SAMPLES) * spacing * t, u) for t in SAMPLES]
                return NOISE_BOUND * max(
                    noise, min(roughness(values, steps), roughness(wider, steps))
                )
        spacing = max(math.sqrt(WIDENING) * spacing, HIDDEN_GRAIN * reach)
    return NOISE_BOUND * noise


def rounding_noise(objective: Objective, u: Array) -> float:
    """Return a bound on the noise in a difference of f, where every entry of x is rounded anew.

    The entries of the tangent `u` have the sizes of those of x.
    """
    epsilon = objective.cost.value_epsilon
    values = [objective.value_along(epsilon * t, u) for t in SAMPLES]
    return NOISE_BOUND * roughness(values, 0)


def roughness(values: list[float], steps: float) -> float:
    """Estimate the noise in evenly spaced values (Moré and Wild, 2011).

    Fourth differences remove a smooth part, and have 70 times the variance of one value. Those of
    noise change sign. The values are `steps` spacings from the origin.
    """
    with np.errstate(all="ignore"):
        differences = np.diff(values, 4)
    if not -math.inf < differences.min() < 0 < differences.max() < math.inf:
        return 0.0
    # Rounding x has an effect that grows with the slope, and says nothing of the iterate.
    explained = EPSILON * steps * (max(values) - min(values))
    return max(math.hypot(*differences) / math.sqrt(70 * len(differences)) - explained, 0.0)


def norm(objective: Objective, v: Array) -> float:
    """Return the length of a tangent vector, even if its square is out of range."""
    square = objective.inner(v, v)
    if 1e-200 < square < 1e200:
        return math.sqrt(square)
    largest = float(np.abs(v).max())
    if not 0 < largest < math.inf:
        return largest
    v = v / largest
    return largest * math.sqrt(abs(objective.inner(v, v)))
