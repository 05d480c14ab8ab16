"""The caller's A and B, checked and wrapped, and the sizes of their rows. Vectors are columns."""

from functools import cached_property

import numpy as np
import scipy.linalg

from rcg._arrays import Array
from rcg._eigen.arguments import Arguments
from rcg._operators.blocks import multiply_block
from rcg._operators.entries import has_entries, pencil_terms
from rcg._operators.inputs.wrapper import Wrapper
from rcg._operators.operator import Operator
from rcg._operators.row_sizes import RowSizes, row_sizes
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team
from rcg._runtime.threads import threads_for
from rcg._sparse.terms import Term


class Matrices:
    def __init__(self, arguments: Arguments, team: Team) -> None:
        self.rows, self.team = arguments.rows, team
        self.threads = None if arguments.workers is None else threads_for(arguments.workers)
        self.dtype: type = complex if arguments.is_complex else float
        # Random vectors depend on the problem as well as the seed. An answer is the start's whole
        # share of an eigenspace, so after deflation the same start would miss a repeated value.
        self.random = RandomVectors(arguments.key, self.rows, arguments.is_complex, team)
        if arguments.constraints is not None:
            self.random.depend_on(np.ones(len(arguments.constraints)))
        self.wrapper = Wrapper(self.rows, self.dtype, team, self.random)
        self.matrix = self.wrapper.wrap(arguments.matrix, "A")
        self.mass = None if arguments.mass is None else self.wrapper.wrap(arguments.mass, "B")
        self.is_explicit = has_entries(self.matrix) and has_entries(self.mass)
        self.epsilon = max(self.matrix.epsilon, 0 if self.mass is None else self.mass.epsilon)

    def times(self, operator: Operator | None, columns: Array) -> Array:
        if operator is None:
            return columns
        if columns.shape[1] == 1:
            return operator.times(columns[:, 0], self.team)[:, None]
        rows: Array = np.ascontiguousarray(columns.T, self.dtype)
        return multiply_block(operator, rows, np.empty_like(rows), self.team).T

    def shifted_times(self, shift: Array | float, columns: Array) -> Array:
        return self.times(self.matrix, columns) - shift * self.times(self.mass, columns)

    @cached_property
    def matrix_rows(self) -> RowSizes:
        return row_sizes(self.matrix, self.wrapper)

    @cached_property
    def mass_rows(self) -> RowSizes:
        if self.mass is None:
            return RowSizes(np.broadcast_to(1.0, self.rows), 1.0)
        return row_sizes(self.mass, self.wrapper)

    def scales(self, value: float) -> Array:
        """The row sums of |A| + |value|·|B|."""
        return self.matrix_rows.sums + abs(value) * self.mass_rows.sums

    def judged_scales(self, value: float) -> Array:
        """The same, raised where no solver could resolve a row. All are positive."""
        scales = self.scales(value)
        floor = self.matrix_rows.floor + abs(value) * self.mass_rows.floor
        return np.maximum(scales, floor or 1.0, out=scales)

    @property
    def terms(self) -> tuple[Term, Term]:
        return pencil_terms(self.matrix, self.mass)

    @cached_property
    def lumped_masses(self) -> Array | None:
        """The diagonal of B, if it is known to hold nothing else."""
        if self.mass is None:
            return np.ones(self.rows)
        masses = self.mass.diagonal
        is_lumped = masses is not None and np.array_equal(np.abs(masses), self.mass_rows.sums)
        return masses if is_lumped else None

    def normals(self, constraints: Array | None) -> Array:
        """Orthonormal columns C, for which Cᴴx = 0 means that x keeps these constraints."""
        if constraints is None:
            return np.empty((self.rows, 0), self.dtype)
        images = self.times(self.mass, constraints.T)
        if not np.isfinite(images).all():
            raise ValueError("orthogonal_to must be finite, but it holds NaN or inf.")
        peaks = np.abs(images).max(axis=0)
        return scipy.linalg.orth(images / np.where(peaks > 0, peaks, 1))


def norm(columns: Array) -> Array:
    """Of each column, without overflow."""
    peaks = np.abs(columns).max(axis=0, initial=0)
    return peaks * np.linalg.norm(columns / np.where(peaks > 0, peaks, 1), axis=0)
