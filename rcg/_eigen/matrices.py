"""The caller's A and B, checked but not scaled, for work around the solver. Vectors are columns."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from rcg._arrays import Array
from rcg._eigen.arguments import Arguments
from rcg._operators.blocks import multiply_block
from rcg._operators.entries import dense_shifted, has_entries, sparse_pencil, sparse_shifted
from rcg._operators.inputs.wrapper import Wrapper
from rcg._operators.operator import Operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team


class Matrices:
    def __init__(self, arguments: Arguments, team: Team) -> None:
        self.rows, self.team = arguments.rows, team
        self.dtype: type = complex if arguments.is_complex else float
        self.random = RandomVectors(arguments.key, self.rows, arguments.is_complex, team)
        self.wrapper = Wrapper(self.rows, self.dtype, team, self.random)
        self.matrix = self.wrapper.wrap(arguments.matrix, "A")
        self.mass = None if arguments.mass is None else self.wrapper.wrap(arguments.mass, "B")
        self.is_explicit = has_entries(self.matrix) and has_entries(self.mass)
        self.epsilon = max(self.matrix.epsilon, 0 if self.mass is None else self.mass.epsilon)

    def times(self, operator: Operator | None, columns: Array) -> Array:
        if operator is None:
            return columns
        rows: Array = np.ascontiguousarray(columns.T, self.dtype)
        return multiply_block(operator, rows, np.empty_like(rows), self.team).T

    def shifted_times(self, shift: Array | float, columns: Array) -> Array:
        return self.times(self.matrix, columns) - shift * self.times(self.mass, columns)

    def size_at(self, shift: Any) -> Any:
        """About the norm of |A| + |shift|·|B|."""
        mass = 1 if self.mass is None else self.mass.magnitude
        return self.matrix.magnitude + abs(shift) * mass

    def shifted(self, shift: float) -> Any:
        """A − shift·B, sparse if both are."""
        if (rows := sparse_pencil(self.matrix, self.mass)) is None:
            return dense_shifted(self.matrix, self.mass, shift)
        return sparse_shifted(*rows, shift)

    @cached_property
    def masses(self) -> Array | None:
        """The diagonal of B, if it is known."""
        return np.ones(self.rows) if self.mass is None else self.mass.diagonal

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
