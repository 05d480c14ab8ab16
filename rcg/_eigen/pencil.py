"""The matrices of an eigenproblem, scaled against overflow."""

from rcg._operators.inputs.wrapper import require_positive_diagonal
from rcg._operators.operator import Operator
from rcg._runtime.team import Team


class Pencil:
    """A and B. The loop minimises, so A is negated for the largest pairs."""

    def __init__(self, matrix: Operator, mass: Operator | None, largest: bool, team: Team) -> None:
        self.matrix, self.mass, self.team = matrix, mass, team
        self.rows = matrix.rows
        self.dtype: type = complex if matrix.is_complex else float
        matrix.moderate(negated=largest)
        if mass is not None:
            mass.moderate()
            require_positive_diagonal(mass, "B", team)
