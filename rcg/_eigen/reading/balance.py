"""Scale up the rows in which both A and B are tiny: x = Sx′, A′ = SAS and B′ = SBS.

A start and a residual are measured in the Euclidean norm, which barely sees such rows, although
they may hold the lowest pair. S holds powers of two, all at least 1, so nothing is rounded and a
bound on the scaled residual holds for the true one.
"""

import math

import numpy as np

from rcg._arrays import Array
from rcg._operators.callback import CallbackOperator
from rcg._operators.entries import has_entries, scaled_both_sides
from rcg._operators.inputs.wrapper import Wrapper
from rcg._operators.operator import Operator

# Rows are raised to this share of the largest. Estimated sizes scatter, and to scale by them would
# spoil the rows that were alike.
KNOWN_SHARE, ESTIMATED_SHARE = 0.1, 1e-3
GRADED = 1e-5  # B's lightest row against its heaviest; chance alone rarely gives this in two probes
ROUNDS = 4  # of estimating row sizes: each halves the orders of magnitude that are in doubt
PROBES = 3


def balancing_scales(matrix: Operator, mass: Operator, wrapper: Wrapper) -> Array | None:
    """Return the diagonal of S, or None if no row needs it."""
    team = wrapper.team
    masses = mass.row_sizes if mass.diagonal is None else mass.diagonal
    if masses is None or not team.min(
        masses.min(initial=math.inf, where=masses > 0)
    ) < GRADED * team.max(masses.max(initial=0)):
        return None
    masses, entries = (row_sizes(part, wrapper) for part in (mass, matrix))
    totals = team.sum(np.array([entries.sum(), masses.sum()]))
    sizes = entries / (totals[0] or 1) + masses / (totals[1] or 1)
    is_known = matrix.diagonal is not None and mass.diagonal is not None
    least = (KNOWN_SHARE if is_known else ESTIMATED_SHARE) * team.max(sizes.max(initial=0))
    if not 0 < least < math.inf:
        return None
    halved = np.frexp(np.where(sizes > 0, np.minimum(sizes / least, 1), 1))[1] // -2
    scales = np.ldexp(1.0, np.maximum(halved, 0))
    return scales if team.max(scales.max(initial=1)) > 1 else None


def row_sizes(operator: Operator, wrapper: Wrapper) -> Array:
    """Return |diagonal| over its largest, or for an operator the like by Ruiz's equilibration."""
    team = wrapper.team
    if operator.diagonal is not None:
        sizes = np.abs(operator.diagonal)
    else:
        sizes = np.ones(operator.rows)
        for _ in range(ROUNDS):
            weights = np.where(sizes > 0, sizes, 1) ** -0.5
            images = (operator.times(weights * wrapper.random.draw(), team) for _ in range(PROBES))
            with np.errstate(all="ignore"):
                sizes = sum(np.abs(image) for image in images) / operator.scale
                sizes = sizes / operator.magnitude / weights
    with np.errstate(all="ignore"):
        return np.nan_to_num(sizes / (team.max(sizes.max(initial=0)) or 1))


def scaled(operator: Operator, scales: Array, name: str, wrapper: Wrapper) -> Operator:
    """Return S·M·S, without the operator's own scale."""
    if has_entries(operator):
        return wrapper.wrap(scaled_both_sides(operator, scales), name, strict=False)

    def product(vector: Array) -> Array:
        return scales * operator.times(scales * vector, wrapper.team) / operator.scale

    diagonal = None if operator.diagonal is None else scales**2 * operator.diagonal
    result = CallbackOperator(product, operator.rows, operator.is_complex, diagonal)
    image = result.times(wrapper.random.draw(), wrapper.team)
    result.calibrate(
        wrapper.team.max(float(np.abs(image).max(initial=0))), operator.epsilon, operator.is_inexact
    )
    return result
