"""The one place that chooses a preconditioner."""

import math
from typing import Any

from rcg._eigen.pencil import Pencil
from rcg._eigen.preconditioners.diagonal import Diagonal
from rcg._eigen.preconditioners.fixed import Inverse, Weights
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._operators.inputs.wrapper import Wrapper, require_positive_diagonal


def choose_preconditioner(wish: Any, pencil: Pencil, wrapper: Wrapper) -> Preconditioner:
    """`wish` is None, "auto", or the caller's own matrix, operator or function."""
    if wish is None:
        return Preconditioner()
    return from_diagonal(pencil) if isinstance(wish, str) else from_source(wish, wrapper)


def from_source(source: Any, wrapper: Wrapper) -> Preconditioner:
    operator = wrapper.wrap(source, "preconditioner", strict=False)
    operator.moderate()
    require_positive_diagonal(operator, "The preconditioner", wrapper.team)
    if operator.diagonal is not None and operator.is_diagonal:
        return Weights(operator.diagonal * operator.scale, operator.is_complex, operator.scale)
    return Inverse(operator)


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
