"""Count eigenvalues by inertia, to confirm that none was missed.

By Sylvester's law, A − τB = LDLᴴ has a negative pivot for each eigenvalue below τ. The count is
taken a small margin inside the last value found, so a cluster across that value does no harm. What
is certified is that no missed eigenvalue beats it by much more than that margin.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from rcg._arrays import EPSILON, Array
from rcg._eigen.problem import Problem
from rcg._eigen.results import Pairs, lengths
from rcg._operators.entries import shifted_terms
from rcg._sparse.factoriser import Factoriser
from rcg._sparse.terms import Terms

FIRST_MARGIN, WIDEST_MARGIN = 1e-8, 1e-4  # of the values found
SAFETY = 4  # times the errors of the values
NULL_ROUNDINGS = 1e6  # of their rows: the widest margin where the values themselves are about 0
MOST_ATTEMPTS = 5
MOST_CONTRACTION = 0.1  # below 1, a factor has the inertia of its matrix


def count_missing(problem: Problem, pairs: Pairs, is_overdue: Callable[[], bool]) -> int | str:
    """The eigenvalues that should have been among the pairs, or why they cannot be counted."""
    factoriser = problem.factoriser or Factoriser(problem.pencil.terms, problem.threads, is_overdue)
    try:
        missing = Counter(problem, factoriser).count_missing(pairs)
    except TimeoutError:
        return "the time ran out"
    except MemoryError:
        return "the factors did not fit in memory"
    if missing is None or missing < 0:
        return "no factorisation was accurate enough for the count"
    return missing


class Counter:
    """For the lowest or the nearest pairs of the scaled pencil."""

    def __init__(self, problem: Problem, factoriser: Factoriser) -> None:
        self.problem, self.pencil, self.factoriser = problem, problem.pencil, factoriser
        self.near = problem.scaled_target.pole if problem.target.has_pole else None
        rows = [row for row in problem.balanced(problem.constraints, "") if row is not None]
        self.normals: Array = np.empty((self.pencil.rows, 0))
        if rows:
            self.normals = scipy.linalg.orth(self.pencil.times(self.pencil.mass, np.array(rows)).T)

    def count_missing(self, pairs: Pairs) -> int | None:
        """None if no count can be trusted."""
        pencil, scales = self.pencil, 1 if self.problem.scales is None else self.problem.scales
        assert pairs.gradients is not None
        values = pairs.values / pencil.value_unit
        ranks = values if self.near is None else np.abs(values - self.near)
        # An error E of D^-½(A − τB)D^-½ moves an eigenvalue by up to ‖E‖·xᴴDx; see verify.py.
        roots = np.sqrt(pencil.row_scales(max(np.abs(values).max(), abs(self.near or 0))))
        roots = self.problem.in_callers_order(roots / scales)
        sizes = lengths(pairs.vectors * (roots / pencil.point_unit), None)
        errors = lengths(pairs.gradients / pencil.gradient_unit / roots, None) * sizes / 2
        last, rounding = ranks.max(), EPSILON * sizes.max() ** 2
        size = max(np.abs(values).max(), last)
        margin = max(FIRST_MARGIN * size, SAFETY * errors.max(), 1e2 * rounding)
        widest = max(WIDEST_MARGIN * size, NULL_ROUNDINGS * rounding, MOST_ATTEMPTS * margin)
        for _ in range(MOST_ATTEMPTS):
            edge = last - margin
            while np.any(np.abs(ranks - edge) < margin / 2):
                edge -= margin
            if last - edge > widest * (1 + FIRST_MARGIN):
                break
            # If all the pairs lie on σ, nothing can be nearer. Then count the pairs themselves.
            is_outside = self.near is not None and edge <= 0
            count = self.count_within(last + margin if is_outside else edge)
            if count is not None:
                return min(count - len(ranks), 0) if is_outside else count - int(sum(ranks < edge))
            if margin >= widest:
                break
            margin = min(10 * margin, widest)
        return None

    def count_within(self, edge: float) -> int | None:
        """The eigenvalues of lower rank."""
        if self.near is None:
            return self.count_below(edge)
        upper = self.count_below(self.near + edge)
        lower = None if upper is None else self.count_below(self.near - edge)
        return None if upper is None or lower is None else upper - lower

    def count_below(self, shift: float) -> int | None:
        terms = shifted_terms(self.pencil.terms, shift)
        return negative_count(self.factoriser, terms, self.normals)


def negative_count(factoriser: Factoriser, terms: Terms, normals: Array) -> int | None:
    """Of the sum's eigenvalues on the complement of the columns `normals`. None if in doubt."""
    factor = factoriser.fronts(terms, definite=False)
    if factor is None or factor.inertia.zero or factor.contraction(terms) > MOST_CONTRACTION:
        return None
    if not normals.size:
        return factor.inertia.negative
    # Haynsworth's formula, for the matrix bordered by the normals.
    schur = normals.conj().T @ factor.solve(normals)
    if not np.isfinite(schur).all():
        return None
    values = np.linalg.eigvalsh((schur + schur.conj().T) / 2)
    if np.abs(values).min() <= 8 * EPSILON * np.abs(values).max():
        return None
    return factor.inertia.negative - int(np.sum(values < 0))
