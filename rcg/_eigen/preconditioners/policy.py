"""The one place that chooses a preconditioner."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._eigen.pencil import Pencil
from rcg._eigen.preconditioners.contest import Contest
from rcg._eigen.preconditioners.diagonal import Diagonal
from rcg._eigen.preconditioners.fixed import Inverse, Weights
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._operators.operator import Operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team

# A preconditioner of the wrong sign is a mistake worth naming. Any other poor one only costs time.
PROBES = 40
BACKWARDS = -0.7  # a cosine


def choose_preconditioner(
    wish: Operator | str | None, pencil: Pencil, random: RandomVectors
) -> Preconditioner:
    """`wish` is None, "auto", or the caller's own approximate inverse."""
    if wish is None:
        return Preconditioner()
    return (
        from_diagonal(pencil)
        if isinstance(wish, str)
        else pencil.team.together(from_caller, wish, pencil, random)
    )


def from_caller(operator: Operator, pencil: Pencil, random: RandomVectors) -> Preconditioner:
    operator.moderate()
    team = pencil.team
    if all(is_negative_on(operator, random.draw(), team) for _ in range(PROBES)):
        raise ValueError(
            "The preconditioner is not positive definite: it gives rᴴPr ≤ 0 for every r tried. "
            "It should approximate the inverse of A − σB for some σ below the lowest eigenvalue, "
            "or of σB − A for some σ above the highest with largest=True."
        )
    given: Preconditioner
    if operator.diagonal is not None and operator.is_diagonal and operator.diagonal.min() > 0:
        given = Weights(operator.diagonal * operator.scale, operator.is_complex, operator.scale)
    else:
        given = Inverse(operator)
    return Contest(given, from_diagonal(pencil))


def is_negative_on(operator: Operator, vector: Array, team: Team) -> bool:
    """Does the product point back? One huge negative eigenvalue would turn it aside instead."""
    image = operator.times(vector, team)
    pairs = (vector, image), (vector, vector), (image, image)
    with np.errstate(all="ignore"):
        energy, *squares = team.sum(np.array([np.vdot(*pair).real for pair in pairs]))
        return bool(-math.inf < energy <= BACKWARDS * np.sqrt(squares).prod())


def from_diagonal(pencil: Pencil) -> Preconditioner:
    matrix, mass = pencil.matrix, pencil.mass
    if matrix.diagonal is None:
        return Preconditioner()
    if mass is None or mass.diagonal is not None:
        following = Diagonal(matrix, mass, pencil.team)
        return following if following.is_useful else Preconditioner()
    # Nothing is known of B, so only σ = 0 is safe, and only for a positive diagonal.
    diagonal = matrix.diagonal * matrix.scale
    lowest = pencil.team.min(float(diagonal.min(initial=math.inf)))
    return Weights(lowest / diagonal, matrix.is_complex) if lowest > 0 else Preconditioner()
