"""The matrices of an eigenproblem, scaled against overflow."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._operators.operator import Operator
from rcg._runtime.team import Team

INFINITE = (
    "B is singular, and the eigenvalues asked for are infinite. A semidefinite B has no more "
    "finite ones than its rank. They are the lowest only if A is positive definite on the null "
    "space of B. If it is not, as with Lagrange multipliers or a pressure, give a shift: near=0, "
    "or sigma=0 in eigsh."
)
INDEFINITE = (
    "B is not positive definite: {}. If A is, as in buckling, call "
    "rcg.linalg.eigsh(A, k, M=B, sigma=σ, mode='buckling') for the eigenvalues around σ. Or swap "
    "the two: the eigenvalues of rcg.eigenpairs(B, k, B=A, largest=True) are the reciprocals of "
    "the lowest positive ones."
)


class InfiniteError(ValueError):
    """That end of the spectrum is infinite, though there may be finite eigenvalues inside."""

    def __init__(self, message: str = INFINITE) -> None:
        super().__init__(message)


def indefinite_mass(evidence: str) -> ValueError:
    return ValueError(INDEFINITE.format(evidence))


class Units:
    """What leads from the scaled operators back to the caller's numbers."""

    def __init__(self, matrix: Operator, mass: Operator | None) -> None:
        self.matrix, self.mass = matrix, mass

    @property
    def value_unit(self) -> float:
        """An eigenvalue of the scaled operators, times this, is the caller's."""
        return (1 if self.mass is None else self.mass.scale) / self.matrix.scale

    @property
    def point_unit(self) -> float:
        return 1 if self.mass is None else math.sqrt(self.mass.scale)

    @property
    def gradient_unit(self) -> float:
        return self.point_unit / abs(self.matrix.scale)


class Pencil(Units):
    """A and B. The loop minimises, so A is negated for the largest pairs."""

    def __init__(self, matrix: Operator, mass: Operator | None, largest: bool, team: Team) -> None:
        super().__init__(matrix, mass)
        self.team, self.rows = team, matrix.rows
        self.dtype: type = complex if matrix.is_complex else float
        self.massless: Array | None = None  # marks the zeros of B's diagonal, if any is known
        matrix.moderate(negated=largest)
        if mass is not None:
            mass.moderate()
            if mass.diagonal is not None:
                self.inspect_masses(mass.diagonal)

    def inspect_masses(self, masses: Array) -> None:
        self.massless = massless_rows(masses, self.team)
        if self.massless is not None and self.matrix.diagonal is not None:
            entries = self.matrix.scale * self.matrix.diagonal[self.massless]
            if self.team.min(float(entries.min(initial=math.inf))) <= 0:
                raise InfiniteError


def massless_rows(masses: Array, team: Team) -> Array | None:
    """Mark the zeros of B's diagonal, if it has any."""
    lowest = team.min(float(masses.min(initial=math.inf)))
    if lowest < 0 or (lowest == 0 and not team.max(float(masses.any()))):
        raise indefinite_mass(f"its diagonal holds {lowest:g}")
    return None if lowest > 0 else masses == 0


def require_finite_pairs(massless: Array | None, k: int, team: Team) -> None:
    if massless is not None and k > team.sum(np.sum(~massless)):
        raise InfiniteError
