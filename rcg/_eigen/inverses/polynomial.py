"""A fixed Chebyshev polynomial as an approximate inverse of a semidefinite sparse A − σB."""

import numpy as np

from rcg._arrays import Array
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.methods.block.chebyshev import SparseRecurrence
from rcg._eigen.problem import Problem
from rcg._operators.entries import rows_of
from rcg._runtime.team import Team

DEGREE = 48
BOTTOM = (1.5 / DEGREE) ** 2  # of the interval on which it cuts the error tenfold


class PolynomialInverse(Preconditioner):
    """Rows are scaled by their absolute sums, so that the spectrum lies in [0, 1]."""

    def __init__(self, problem: Problem, shift: float) -> None:
        super().__init__()
        pencil, self.shift = problem.pencil, shift
        matrix, mass = rows_of(pencil.matrix), None if pencil.mass is None else rows_of(pencil.mass)
        self.scales = pencil.row_scales(shift) ** -0.5
        self.recurrence = SparseRecurrence(matrix, mass, self.scales, shift, problem.new_pacer())

    def precondition(self, vectors: Array, team: Team) -> None:
        sizes = abs(vectors * self.scales).max(axis=1) + 1e-300
        lanes = np.array([[self.shift, size, BOTTOM, 1.0] for size in sizes])
        self.recurrence.apply(vectors, lanes, DEGREE)
        vectors *= sizes[:, None]
