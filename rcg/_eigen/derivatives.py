"""The gradients of a loss with respect to A and B, from those with respect to the pairs.

With C = XᴴX̄ for the vectors' gradients X̄, and Y from (A − λⱼB)yⱼ = −x̄ⱼ outside X,

    Ā = herm((XG + Y)Xᴴ),   B̄ = −herm((XH + YΛ)Xᴴ),
    Gᵢⱼ = (Cᵢⱼ − C̄ⱼᵢ)/2(λⱼ − λᵢ),   Gⱼⱼ = λ̄ⱼ,   Hᵢⱼ = Gᵢⱼ(λᵢ + λⱼ)/2 + (Cᵢⱼ + C̄ⱼᵢ)/4.

A loss that sees only the span of a repeated value's vectors has Cᵢⱼ = C̄ⱼᵢ there, and Gᵢⱼ = 0.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from rcg._arrays import Array
from rcg._eigen.adjoint import Adjoint
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.inverses.supply import factor_among
from rcg._eigen.kept import Kept
from rcg._eigen.results import lengths
from rcg._runtime.blas_threads import one_blas_thread

TOLERANCE, PROBE_TOLERANCE = 1e-9, 1e-3  # of a solve; the second over √n
MOST_MISS = 1e3  # times that tolerance, where rounding ends a solve
SAME_VALUE = 1e-10  # of the largest
INVARIANT = 1e-6  # of a gradient: what a loss may depend on a basis, as rounding
ROUNDINGS = 30  # of the precision in which the loss was computed
PANEL = 16  # adjoint systems that share a subspace

REPEATED = (
    "Eigenvalues {} and {} are equal to within their accuracy, and the loss tells their pairs "
    "apart, so it has no gradient. Let it depend only on the span of their vectors, as through "
    "XXᴴ, and on their values alike."
)
CUT_OFF = (
    "Eigenvalue {} is repeated beyond the k pairs, or too nearly so for the solves, and a loss "
    "that depends on it then has no gradient. Raise k until all its copies are among the pairs."
)
PHASE = (
    "The loss depends on the phase of eigenvector {}, which is arbitrary, so it has no gradient. "
    "Let it depend on products such as xxᴴ or |x|²."
)


class Derivative:
    """Vectors are rows, in the caller's units. `precision` is that of the loss."""

    def __init__(self, kept: Kept, precision: float) -> None:
        assert kept.problem is not None and kept.pairs is not None  # noqa: PT018
        assert kept.pairs.norms is not None
        self.kept, self.problem, self.pencil = kept, kept.problem, kept.problem.pencil
        self.values, self.x = kept.pairs.values, kept.pairs.vectors
        self.invariant = max(INVARIANT, ROUNDINGS * precision)
        size = abs(self.values).max(initial=0) * max(SAME_VALUE, ROUNDINGS * precision / 10)
        self.blur = size + 10 * (kept.pairs.norms * lengths(self.x, None)).max(initial=0)

    def factors(self, d_values: Array, d_vectors: Array | None) -> tuple[Array, Array]:
        """U and V, such that Ā = herm(UᵀX̄) and B̄ = herm(VᵀX̄), where X̄ is the conjugate."""
        values, x = self.values, self.x
        gaps = values - values[:, None]
        is_same = abs(gaps) <= self.blur
        differ = abs(d_values - d_values[:, None]) > self.invariant * abs(d_values).max(initial=0)
        table, is_used = np.zeros_like(gaps), d_values != 0
        with one_blas_thread:
            if d_vectors is not None:
                table, sizes = x.conj() @ d_vectors.T, lengths(d_vectors, None)
                scales = np.outer(lengths(x, None), sizes)
                differ |= abs(table - table.conj().T) > self.invariant * (scales + scales.T)
                is_used |= sizes > 0
            for i, j in np.argwhere(is_same & differ)[:1]:
                raise ValueError(PHASE.format(i) if i == j else REPEATED.format(i, j))
            G = np.where(is_same, 0, (table - table.conj().T) / np.where(is_same, 1, 2 * gaps))
            G += np.diag(d_values)
            H = G * (values + values[:, None]) / 2 + (table + table.conj().T) / 4
            U, V = G.T @ x, -H.T @ x
        has_edge = self.problem.arguments.interval is None and len(values) < self.problem.room
        y = self.outside(d_vectors, has_edge and bool(is_used[is_same[-1]].any()))
        return (U, V) if y is None else (U + y, V - values[:, None] * y)

    def outside(self, d_vectors: Array | None, probes_edge: bool) -> Array | None:
        """Y. A random side at the last value shows whether that has a copy outside."""
        problem, pencil, k = self.problem, self.pencil, len(self.values)
        rows = np.zeros((0, pencil.rows)) if d_vectors is None else d_vectors
        rows = -pencil.matrix.scale * problem.scaled(problem.in_pencils_order(rows))
        if is_split := rows.dtype.kind == "c" and not pencil.matrix.is_complex:
            rows = np.vstack([rows.real, rows.imag])
        used = np.flatnonzero(rows.any(axis=1))
        pairs = used % max(k, 1)
        sides: Array = np.asarray(rows[used], pencil.dtype)
        tolerances = np.full(len(used), TOLERANCE)
        if probes_edge:
            probe = np.sqrt(pencil.mass_rows.sums) * pencil.random.draw()
            pairs, sides = np.r_[pairs, k - 1], np.vstack([sides, probe])
            tolerances = np.r_[tolerances, PROBE_TOLERANCE / math.sqrt(pencil.rows)]
        if not len(pairs) or k >= problem.room:
            return None

        values, known = self.values[pairs] / pencil.value_unit, self.known_vectors()
        solutions, misses = np.empty_like(sides), np.empty(len(sides))
        for panel, inverse in self.panels(values):
            solve = Adjoint(pencil, known, inverse).solve
            solutions[panel], misses[panel] = solve(values[panel], sides[panel], tolerances[panel])
        if probes_edge:
            y = solutions[-1:]
            energy, mass = (pencil.quadratic_forms(M, y)[0] for M in (pencil.matrix, pencil.mass))
            gap = abs(energy / mass - values[-1]) * abs(pencil.value_unit)
            if not (gap > self.blur and misses[-1] <= MOST_MISS):  # a singular system may do either
                raise ValueError(CUT_OFF.format(k - 1))
        if not np.all(misses <= MOST_MISS):
            raise RuntimeError(
                "An adjoint solve did not converge. The gap beyond the last pair may be tiny: "
                "change k, or give a preconditioner."
            )
        if d_vectors is None:
            return None
        y = np.zeros(rows.shape, pencil.dtype)
        y[used] = solutions[: len(used)]
        y = y[:k] + 1j * y[k:] if is_split else y
        return problem.in_callers_order(problem.scaled(y))

    def known_vectors(self) -> Array:
        """The pairs and the constraints, B-orthonormal, for the scaled pencil."""
        problem = self.problem
        rows = problem.for_pencil(self.x / self.pencil.point_unit)
        if problem.constraints is None:
            return np.ascontiguousarray(rows)
        fixed = [row for row in problem.balanced(problem.constraints, "") if row is not None]
        return np.vstack([rows, scipy.linalg.orth(np.transpose(fixed)).T]) if fixed else rows

    def panels(self, values: Array) -> Iterator[tuple[Array, Preconditioner]]:
        """Neighbouring systems, each with the run's own inverse or else a factor in their midst."""
        inverses, unit = self.kept.inverses, self.pencil.value_unit
        own = inverses and inverses.for_adjoints(
            self.kept.progress.plan, self.problem, self.values[0] / unit
        )
        order = np.argsort(values, kind="stable")
        for panel in np.array_split(order, -(-len(order) // PANEL)):
            yield panel, own or factor_among(self.problem, values[panel], self.blur / abs(unit))
