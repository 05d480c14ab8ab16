"""The approximate inverses that need no factor: the diagonal, and the caller's own."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._eigen.inverses.contest import Contest
from rcg._eigen.inverses.diagonal import Diagonal
from rcg._eigen.inverses.fixed import Inverse, Weights
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.pencil import Pencil
from rcg._operators.operator import Operator
from rcg._runtime.team import Team

# A preconditioner of the wrong sign is a mistake worth naming. Any other poor one only costs time.
PROBES = 40
BACKWARDS = -0.7  # a cosine

PURPOSE = (
    "It should approximate the inverse of A − σB for some σ below the lowest eigenvalue, "
    "or of σB − A for some σ above the highest with largest=True."
)
MULTIGRID = "preconditioner='multigrid' for a grid, mesh or graph, or an incomplete LU from spilu"


def advice(pencil: Pencil, was_given: bool, why_no_factor: str | None) -> str:
    """What to try when a run has crawled without a good preconditioner."""
    if was_given:
        other = " Or leave it out, so that rcg may factorise." if pencil.is_explicit else ""
        return f"The run had set the given preconditioner aside. {PURPOSE}{other}"
    if pencil.team.distributed:
        return "Try a PETSc PC, such as gamg, as the preconditioner."
    if not pencil.is_explicit:
        return "An operator cannot be factorised. Pass the matrix itself, or a multigrid cycle."
    if why_no_factor:
        return f"No factor was used, as {why_no_factor}. Try {MULTIGRID}."
    return "Try preconditioner='factor'."


def from_caller(operator: Operator, pencil: Pencil) -> Preconditioner:
    operator.moderate()
    team = pencil.team
    if all(is_negative_on(operator, pencil.random.draw(), team) for _ in range(PROBES)):
        raise ValueError(
            "The preconditioner is not positive definite: it gives rᴴPr ≤ 0 for every r tried. "
            + PURPOSE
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
