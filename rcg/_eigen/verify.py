"""The check that every answer passes before it counts as a success.

It sees only the caller's A, B, constraints and target, and takes its own products. Row i is judged
at its own scale dᵢ = Σⱼ|aᵢⱼ| + |λ|·Σⱼ|bᵢⱼ|. If ‖D^-½r‖ ≤ ε·‖D^½x‖, the pair is exact for a matrix
that differs by D^½ED^½ with ‖E‖ ≤ ε, so a penalty in one row excuses no error in another.
"""

import math
from functools import cached_property

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import EPSILON, Array
from rcg._eigen.arguments import Arguments
from rcg._eigen.matrices import Matrices, norm
from rcg._eigen.pencil import Units
from rcg._eigen.results import with_status
from rcg._operators.row_sizes import diagonal_of
from rcg._status import Status

ROUNDINGS = 1e4  # in a backward error. It holds those of long sums and of solves
TOLERANCE_MARGIN = 10  # a tolerance may have been met in a transformed problem
MIXING_ROUNDINGS = 100  # of the largest value, which Rayleigh–Ritz leaves in the other pairs
MOST_MIXING = 1e-8
ORTHOGONALITY = 1e-6
HIDDEN_RESIDUALS = 10  # times √n·‖r‖: the gap behind which a residual can hide an eigenvalue
PANEL = 8  # pairs that are multiplied together

INACCURATE = (
    "The residual of a pair is too large for the rows that it lives on, so its eigenvalue cannot "
    "be trusted. Rows of very different sizes are the usual cause: eliminate those that hold a "
    "penalty, or pass A and B as matrices."
)
NOT_ORTHONORMAL = "The vectors are not B-orthonormal. Check that B is positive semidefinite."
NOT_CONSTRAINED = "The vectors are not B-orthogonal to orthogonal_to."
MISSED = "The diagonal of A shows that a wanted eigenvalue was missed. Try another rng or x0."


class NotFiniteError(ValueError):
    """A product or a vector holds NaN or infinity."""


def verified(result: OptimizeResult, arguments: Arguments, matrices: Matrices) -> OptimizeResult:
    """The result, or a stalled one whose message names the flaw."""
    if not result.success:
        return result
    try:
        with np.errstate(all="ignore"):
            flaw = matrices.team.together(lambda: Verifier(result, arguments, matrices).flaw())
    except NotFiniteError:
        return with_status(result, Status.NOT_FINITE)
    return with_status(result, Status.STALLED, flaw) if flaw else result


def backward_tolerance(arguments: Arguments, matrices: Matrices) -> float:
    return max(ROUNDINGS * matrices.epsilon, TOLERANCE_MARGIN * arguments.tolerance)


class Verifier:
    """Vectors are rows here, and all numbers are in the units of the scaled operators."""

    def __init__(self, result: OptimizeResult, arguments: Arguments, matrices: Matrices) -> None:
        self.arguments, self.matrices, self.team = arguments, matrices, matrices.team
        self.units = units = Units(matrices.matrix, matrices.mass)
        self.values = result.eigenvalues / units.value_unit
        self.x = result.x.T if units.point_unit == 1 else result.x.T / units.point_unit
        self.mass_x = matrices.times(matrices.mass, self.x.T).T
        self.tolerance = backward_tolerance(arguments, matrices)
        self.errors = np.zeros(len(self.x))  # ‖r‖/‖Bx‖

    def flaw(self) -> str:
        panels = (slice(first, first + PANEL) for first in range(0, len(self.x), PANEL))
        if not all(map(self.are_eigenpairs, panels)):
            return INACCURATE
        if not self.are_orthogonal(self.x, np.eye(len(self.x))):
            return NOT_ORTHONORMAL
        if self.arguments.constraints is not None and not self.are_orthogonal(self.constraints, 0):
            return NOT_CONSTRAINED
        return MISSED if self.misses_a_pair() else ""

    def lengths(self, rows: Array) -> Array:
        parts = np.ascontiguousarray(rows).view(float)
        squares = self.team.sum(np.einsum("ij,ij->i", parts, parts))
        if all(1e-280 < square < 1e280 for square in squares.tolist()):
            return np.sqrt(squares)
        lengths = np.hypot.reduce(self.team.gather(norm(parts.T)))
        if not np.isfinite(lengths).all():
            raise NotFiniteError
        return lengths

    def are_eigenpairs(self, pairs: slice) -> bool:
        values, x, mass_x = self.values[pairs], self.x[pairs], self.mass_x[pairs]
        residuals = self.matrices.times(self.matrices.matrix, x.T).T
        residuals -= values[:, None] * mass_x
        multipliers = self.remove_multipliers(residuals)
        norms = self.lengths(residuals)
        self.errors[pairs] = norms if self.matrices.mass is None else norms / self.lengths(mass_x)
        passed = self.errors[pairs] <= self.tolerance * np.abs(values)
        if (gtol := self.arguments.options.gtol) is not None:
            passed |= norms * self.units.gradient_unit <= (1 + self.tolerance) * gtol / 2
        return all(
            self.is_backward_stable(values[j], x[j], residuals[j], multipliers[j])
            for j, has_passed in enumerate(passed.tolist())
            if not has_passed
        )

    def is_backward_stable(
        self, value: float, x: Array, residual: Array, multiplier: float
    ) -> bool:
        """The residual is overwritten."""
        roots = self.roots_at(value)
        residual /= roots
        error, size = self.lengths(residual[None])[0], self.lengths((roots * x)[None])[0]
        mixing = min(MIXING_ROUNDINGS * EPSILON * np.abs(self.values).max() / size**2, MOST_MIXING)
        return bool(error <= (self.tolerance + mixing) * size + self.tolerance * multiplier)

    def roots_at(self, value: float) -> Array:
        """The diagonal of D^½. A solve at `near` leaves the rounding of A − near·B."""
        shift = abs((self.arguments.near or 0) / self.units.value_unit)
        scales = self.matrices.judged_scales(max(abs(value), shift))
        return np.sqrt(scales, out=scales)

    @cached_property
    def constraints(self) -> Array:
        given: Array = np.asarray(self.arguments.constraints, self.matrices.dtype)
        peaks = np.max(self.team.gather(np.abs(given).max(axis=1, initial=0)), axis=0)
        return given / np.where(peaks > 0, peaks, 1)[:, None]

    @cached_property
    def normals(self) -> tuple[Array, Array, Array]:
        """D^½, and for the constraints' unit normals in that scale, a basis and singular values."""
        roots = self.roots_at(np.abs(self.values).max())
        normals = self.matrices.times(self.matrices.mass, self.constraints.T).T / roots
        lengths = self.lengths(normals)
        # A QR factorisation on each rank, and then one of their triangles.
        basis, triangle = np.linalg.qr(normals.T / np.where(lengths > 0, lengths, 1))
        triangles = self.team.gather(triangle)
        turn, sizes, _ = np.linalg.svd(np.vstack(triangles), full_matrices=False)
        first = sum(map(len, triangles[: self.team.rank]))
        is_kept = sizes > ROUNDINGS * EPSILON
        return roots, basis @ turn[first : first + len(triangle), is_kept], sizes[is_kept]

    def remove_multipliers(self, residuals: Array) -> Array:
        """Under constraints, Ax − λBx is a sum of their normals. Return the size of its terms."""
        if self.arguments.constraints is None or not len(self.arguments.constraints):
            return np.zeros(len(residuals))
        roots, basis, sizes = self.normals
        shares = self.team.sum((residuals / roots) @ basis.conj())
        residuals -= (shares @ basis.T) * roots
        return np.linalg.norm(shares / sizes, axis=1)

    def are_orthogonal(self, rows: Array, expected: Array | float) -> bool:
        """Is rowsᴴ·B·x as expected, to the rounding of those sums?"""
        if len(self.x) == 1:  # without BLAS, whose threads would linger into the next call
            products = np.einsum("ij,kj->ik", rows.conj(), self.mass_x)
        else:
            products = rows.conj() @ self.mass_x.T
        errors = np.abs(self.team.sum(products) - expected)
        if errors.max(initial=0) <= ORTHOGONALITY:
            return True
        roots = np.sqrt(self.matrices.mass_rows.sums)
        sizes = np.outer(self.lengths(rows * roots), self.lengths(self.x * roots))
        return bool(np.all(errors <= max(ORTHOGONALITY, ROUNDINGS * self.matrices.epsilon) * sizes))

    def misses_a_pair(self) -> bool:
        """Can a unit vector, cleared of the pairs found, beat the last of them?

        Only a count of eigenvalues shows that none was missed; see certificate.py.
        """
        arguments = self.arguments
        is_trusted = arguments.options.textbook or not arguments.escape_saddles
        is_an_end = arguments.near is None and arguments.constraints is None
        if is_trusted or not is_an_end or not self.matrices.is_explicit:
            return False
        hidden = HIDDEN_RESIDUALS * math.sqrt(self.team.all_rows) * self.errors.max()
        if arguments.by_magnitude:
            edge = -np.abs(self.values).min() - hidden
            return self.has_value_below(1, edge) or self.has_value_below(-1, edge)
        sign = 1 if arguments.largest == (self.units.value_unit < 0) else -1
        return self.has_value_below(sign, (sign * self.values).max() - hidden)

    def has_value_below(self, sign: int, edge: float) -> bool:
        """If not, ±A − edge·B − Σⱼ(±λⱼ − edge)·Bxⱼ(Bxⱼ)ᴴ is semidefinite, as is its diagonal."""
        matrices = self.matrices
        diagonal = sign * diagonal_of(matrices.matrix)
        diagonal -= edge * (1 if matrices.mass is None else diagonal_of(matrices.mass))
        if diagonal.min() >= 0:
            return False
        rows = np.flatnonzero(diagonal < 0)
        found = (sign * self.values - edge) @ np.abs(self.mass_x[:, rows]) ** 2
        allowed = max(ORTHOGONALITY, self.tolerance) * matrices.judged_scales(edge)[rows]
        return bool(np.any(diagonal[rows] - found < -allowed))
