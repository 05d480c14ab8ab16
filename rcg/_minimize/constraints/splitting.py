"""Find the entries that an l1 term makes zero, by a splitting method.

On a curved manifold the way to a minimum crosses many kinks, and each stops a line search. Weak
penalties, with new multipliers every few steps as in ADMM, let whole groups cross together.
"""

import numpy as np

from rcg._minimize.constraints.state import State

WEAKNESS = 0.3  # of the usual penalties
FIRMNESS = 10  # of them afterwards, which keeps x near the zeros that were found
STEPS, LOOSENESS = 4, 0.1  # of a round
CALM_ROUNDS, MOST_ROUNDS = 2, 300  # the first with no change in the entries held


def is_suited(state: State) -> bool:
    sides, inner = state.sides, state.inner
    has_l1 = sides.entries is not None and bool(sides.entries.weights.any())
    is_curved = not sides.pieces.is_euclidean and inner.manifold._lift() is None
    return has_l1 and is_curved and inner.has_scaling


def split(state: State) -> None:
    inner, calm_rounds, was_held = state.inner, 0, np.empty(0, bool)
    for _ in range(MOST_ROUNDS):
        inner.evaluate(state.y, WEAKNESS * state.penalties.values)
        inner.solver.forget()
        inner.approach(LOOSENESS * state.objective.grad_norm, STEPS)
        state.y, is_held = state.slopes(), state.sides.gather("curvatures") > 0
        calm_rounds, was_held = calm_rounds + 1 if np.array_equal(is_held, was_held) else 0, is_held
        if calm_rounds == CALM_ROUNDS or state.limit_reached():
            break
    state.penalties.growth *= FIRMNESS
