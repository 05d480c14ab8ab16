"""Name a constraint whose Jacobian does not fit its values."""

import numpy as np

from rcg._arrays import Array
from rcg._minimize.constraints.blocks import Nonlinear
from rcg._minimize.constraints.sides import Sides
from rcg._minimize.models.matrices import is_finite
from rcg._minimize.models.model import Scales
from rcg._minimize.squares.agreement import Agreement
from rcg._minimize.squares.losses import Loss
from rcg._minimize.squares.model import GaussNewtonModel
from rcg._minimize.squares.normal import NormalMatrices
from rcg._minimize.squares.residuals import Linearisation, SumOfSquares


def wrong_jacobian(sides: Sides, x: Array, weights: Array, rng: np.random.Generator) -> str | None:
    """Each row counts by its weight."""
    if sides.rows is None:
        return None
    for block, place in zip(sides.blocks, sides.rows.places, strict=True):
        if not (isinstance(block, Nonlinear) and weights[place].any()):
            continue
        if not (np.isfinite(block.values(x)).all() and is_finite(block.jacobian(x))):
            return f"{block.name} or its Jacobian is not finite at x."
        if not block.is_differenced and (fault := fault_of(block, x, weights[place], rng)):
            return f"The Jacobian of {block.name} is wrong, unless it has a kink at x: {fault}."
    return None


def fault_of(block: Nonlinear, x: Array, weights: Array, rng: np.random.Generator) -> str | None:
    squares = SumOfSquares(block.residuals, block.jacobians, Loss("linear", 1.0))
    here = Linearisation(block.pieces.at(x), block.values(x), block.jacobian(x), squares.loss)
    here.slopes = weights
    with np.errstate(all="ignore"):
        agreement = Agreement(GaussNewtonModel(squares, here, NormalMatrices(), Scales(), 1.0, rng))
    return None if agreement.is_close() else agreement.fault()
