"""The check that every answer passes before it counts as a success.

It sees only the caller's A, B, constraints and target, and takes its own products. Row i is judged
at its own scale dᵢ = Σⱼ|aᵢⱼ| + |λ|·Σⱼ|bᵢⱼ|. If ‖D^-½r‖ ≤ ε·‖D^½x‖, the pair is exact for a matrix
that differs by D^½ED^½ with ‖E‖ ≤ ε, so a penalty in one row excuses no error in another.
"""

import math
from functools import cached_property

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._eigen.errors import NotFiniteError
from rcg._eigen.problem import Problem
from rcg._eigen.results import Pairs, lengths, with_norms
from rcg._eigen.targets.target import HIGHEST, LARGEST_IN_MAGNITUDE
from rcg._runtime.blas_threads import one_blas_thread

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
ABOVE_GTOL = "The residuals are rounding, but above gtol."
NOT_ORTHONORMAL = "The vectors are not B-orthonormal. Check that B is positive semidefinite."
NOT_CONSTRAINED = "The vectors are not B-orthogonal to orthogonal_to."
MISSED = "The diagonal of A shows that a wanted eigenvalue was missed. Try another rng or x0."


def verify(problem: Problem, pairs: Pairs) -> tuple[str, Pairs]:
    """The flaw, if there is one, and the pairs with their residuals."""
    verifier = Verifier(problem, pairs)
    return problem.callers.team.together(verifier.flaw), verifier.pairs


def with_gradients(problem: Problem, pairs: Pairs) -> Pairs:
    """For pairs that are not claimed to have converged."""
    if pairs.gradients is not None:
        return pairs
    verifier = Verifier(problem, pairs)
    try:
        problem.callers.team.together(verifier.find_residuals)
    except NotFiniteError:
        return pairs._replace(gradients=np.full_like(pairs.vectors, np.nan))
    return verifier.pairs


class Verifier:
    """Vectors are rows here, and all numbers are in the units of the scaled operators."""

    def __init__(self, problem: Problem, pairs: Pairs) -> None:
        self.problem, self.pairs, self.arguments = problem, pairs, problem.arguments
        self.pencil = pencil = problem.callers
        self.team, self.values = pencil.team, pairs.values / pencil.value_unit
        self.x = pairs.vectors if pencil.point_unit == 1 else pairs.vectors / pencil.point_unit
        self.tolerance = max(
            ROUNDINGS * pencil.epsilon, TOLERANCE_MARGIN * self.arguments.tolerance
        )

    def find_residuals(self) -> None:
        pencil = self.pencil
        self.mass_x = pencil.times(pencil.mass, self.x)
        self.residuals = residuals = pencil.times(pencil.matrix, self.x)
        for j, value in enumerate(self.values.tolist()):
            residuals[j] -= value * self.mass_x[j]
        self.multipliers = self.remove_multipliers(residuals)
        self.norms = self.lengths(residuals)
        if self.pairs.gradients is None:
            unit = math.copysign(pencil.gradient_unit, pencil.value_unit)
            found = {"gradients": residuals * (2 * unit), "norms": self.norms * abs(unit)}
            self.pairs = self.pairs._replace(**found)

    def flaw(self) -> str:
        self.find_residuals()
        self.errors = (
            self.norms if self.pencil.mass is None else self.norms / self.lengths(self.mass_x)
        )
        passed, gtol = (
            self.errors <= self.tolerance * np.abs(self.values),
            self.arguments.options.gtol,
        )
        if gtol is not None:
            passed |= self.norms * self.pencil.gradient_unit <= (1 + self.tolerance) * gtol / 2
        if not all(
            self.is_backward_stable(
                self.values[j], self.x[j], self.residuals[j], self.multipliers[j]
            )
            for j, has_passed in enumerate(passed.tolist())
            if not has_passed
        ):
            return INACCURATE
        if not self.are_orthogonal(self.x, np.eye(count) if (count := len(self.x)) > 1 else 1):
            return NOT_ORTHONORMAL
        if self.problem.constraints is not None and not self.are_orthogonal(self.constraints, 0):
            return NOT_CONSTRAINED
        if self.misses_a_pair():
            return MISSED
        if gtol is None:
            return ""
        self.pairs = with_norms(self.pairs, self.team)
        assert self.pairs.norms is not None
        return "" if 2 * self.pairs.norms.max() <= gtol else ABOVE_GTOL

    def lengths(self, rows: Array) -> Array:
        found = lengths(rows, self.team)
        if not math.isfinite(sum(found.tolist())):
            raise NotFiniteError
        return found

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
        """The diagonal of D^½. A solve at a pole σ leaves the rounding of A − σB."""
        target = self.arguments.target
        shift = abs(target.in_units(self.pencil.value_unit).pole) if target.has_pole else 0
        scales = self.pencil.row_scales(max(abs(value), shift))
        return np.sqrt(scales, out=scales)

    @cached_property
    def constraints(self) -> Array:
        given: Array = np.asarray(self.problem.constraints, self.pencil.dtype)
        peaks = np.max(self.team.gather(np.abs(given).max(axis=1, initial=0)), axis=0)
        return given / np.where(peaks > 0, peaks, 1)[:, None]

    @cached_property
    def normals(self) -> tuple[Array, Array, Array]:
        """D^½, and for the constraints' unit normals in that scale, a basis and singular values."""
        roots = self.roots_at(np.abs(self.values).max())
        normals = self.pencil.times(self.pencil.mass, self.constraints) / roots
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
        if self.problem.constraints is None or not len(self.problem.constraints):
            return np.zeros(len(residuals))
        roots, basis, sizes = self.normals
        shares = self.team.sum((residuals / roots) @ basis.conj())
        residuals -= (shares @ basis.T) * roots
        return np.linalg.norm(shares / sizes, axis=1)

    def are_orthogonal(self, rows: Array, expected: Array | float) -> bool:
        """Is rowsᴴ·B·x as expected, to the rounding of those sums?"""
        if len(self.x) == 1:
            products = np.einsum("ij,kj->ik", rows.conj(), self.mass_x)
        else:
            with one_blas_thread:  # its threads would linger into the next call
                products = rows.conj() @ self.mass_x.T
        errors = np.abs(self.team.sum(products) - expected)
        if errors.max(initial=0) <= ORTHOGONALITY:
            return True
        roots = np.sqrt(self.pencil.mass_rows.sums)
        sizes = np.outer(self.lengths(rows * roots), self.lengths(self.x * roots))
        return bool(np.all(errors <= max(ORTHOGONALITY, ROUNDINGS * self.pencil.epsilon) * sizes))

    def misses_a_pair(self) -> bool:
        """Can a unit vector, cleared of the pairs found, beat the last of them?

        Only a count of eigenvalues shows that none was missed; see certificate.py.
        """
        arguments, target = self.arguments, self.problem.target
        is_trusted = arguments.options.textbook or not arguments.escape_saddles
        if is_trusted or self.problem.constraints is not None or not self.pencil.is_explicit:
            return False
        hidden = HIDDEN_RESIDUALS * math.sqrt(self.team.all_rows) * self.errors.max()
        if target == LARGEST_IN_MAGNITUDE:
            edge = -np.abs(self.values).min() - hidden
            return self.has_value_below(1, edge) or self.has_value_below(-1, edge)
        sign = 1 if (target == HIGHEST) == (self.pencil.value_unit < 0) else -1
        return target.is_an_end and self.has_value_below(sign, (sign * self.values).max() - hidden)

    def has_value_below(self, sign: int, edge: float) -> bool:
        """If not, ±A − edge·B − Σⱼ(±λⱼ − edge)·Bxⱼ(Bxⱼ)ᴴ is semidefinite, as is its diagonal."""
        pencil, diagonal = self.pencil, self.pencil.shifted_diagonal(sign * edge)
        assert diagonal is not None
        diagonal *= sign
        if diagonal.min() >= 0:
            return False
        rows = np.flatnonzero(diagonal < 0)
        found = np.einsum("j,ji", sign * self.values - edge, np.abs(self.mass_x[:, rows]) ** 2)
        allowed = max(ORTHOGONALITY, self.tolerance) * pencil.row_scales(edge)[rows]
        return bool(np.any(diagonal[rows] - found < -allowed))
