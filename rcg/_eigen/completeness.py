"""Could converged pairs have missed an eigenvalue?

A basis that grew from s random vectors holds at most s copies of an eigenvalue, and one from a
caller's start may lack whole classes of symmetry. In doubt, the method looks again from fresh
vectors, until a hidden eigenvalue of that rank would have shown.
"""

import math

import numpy as np

from rcg._arrays import Array
from rcg._eigen.targets.order import Order

SAME_VALUE = 1e3  # errors, within which a sequence may not have told two eigenvalues apart


def doubted_ranks(
    order: Order, values: Array, errors: Array, earlier: list[float], starts: int
) -> tuple[float, ...]:
    """For each ranking, the worst rank at which a copy may be missing. Empty if there is none.

    The values come in order. `earlier` are those known before the last `starts` random vectors.
    """
    reach = SAME_VALUE * errors[:, None]
    copies = np.sum(np.abs(values[:, None] - values) <= reach, axis=1)
    if copies.max() < starts:
        return ()
    copies -= np.sum(np.abs(values[:, None] - np.array(earlier)) <= reach, axis=1)
    doubts = []
    for ranking in range(min(order.rankings, len(values))):
        own = slice(ranking, None, order.rankings)
        best, worst = order.rank_bounds(ranking, values[own], 2 * errors[own])
        is_doubted = (copies[own] >= starts) & (worst < best[-1])  # a tie with the last is harmless
        doubts.append(float(worst[is_doubted].max(initial=-math.inf)))
    return tuple(doubts) if max(doubts) > -math.inf else ()


def last_ranks(order: Order, values: Array, errors: Array) -> tuple[float, ...]:
    """Doubts about everything that would displace one of these pairs."""
    shares = (slice(ranking, None, order.rankings) for ranking in range(order.rankings))
    return tuple(
        max(order.rank_bounds(ranking, values[own], errors[own])[0, -1], -1e300)
        for ranking, own in enumerate(shares)
        if len(values[own])
    )
