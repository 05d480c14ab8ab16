"""Confirm by an inertia count that no eigenvalue was missed, or go after the missing ones.

The count is taken a small margin inside the last value found, so a cluster across that value does
no harm. What is certified is that no missed eigenvalue beats it by much more than that margin.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import OptimizeResult

from rcg._arrays import EPSILON, Array
from rcg._eigen.factor.inertia import Inertia, inertia_of
from rcg._eigen.matrices import norm
from rcg._eigen.series import Series, best_of, outside_of, with_status
from rcg._operators.entries import sparse_diagonal
from rcg._runtime.background import interruptibly
from rcg._status import Status

FIRST_MARGIN = 1e-8  # of the values found. The pivots grow as the margin shrinks
WIDEST_MARGIN = 1e-4
SAFETY = 4  # times the errors of the values and of the factors
NULL_ROUNDINGS = 1e6  # of the matrix: the widest margin where the values themselves are about 0
MOST_ATTEMPTS = 5
MOST_DENSE_ROWS = 3000  # for a second, pivoted factorisation of a sparse matrix


def certify(
    series: Series, result: OptimizeResult, find: Callable[[Series], OptimizeResult]
) -> OptimizeResult:
    arguments, counter = series.arguments, Counter(series)
    for _ in range(arguments.k + 1):  # each search that succeeds gains a pair for good
        try:
            missing = counter.count_missing(result)
        except TimeoutError:
            return uncertified(result, "the time ran out")
        except MemoryError:
            return uncertified(result, "the factors did not fit in memory")
        if missing is None or missing < 0:
            return uncertified(result, "no factorisation was accurate enough for the count")
        if missing == 0:
            return OptimizeResult(result, certified=True)
        search = series.but(
            k=min(missing, arguments.k),
            starts=None,
            constraints=outside_of(result, arguments.constraints),
            escape_saddles=True,
        )
        found = find(search)
        has_gained = counter.rank(found.eigenvalues).min() < counter.rank(result.eigenvalues).max()
        result = best_of([result, found], arguments.k, counter.rank)
        if not found.success:
            return result
        if not has_gained:
            break
    message = f"An inertia count shows {missing} missed eigenvalues, which could not be found."
    return with_status(result, Status.LINE_SEARCH_FAILED, message)


def uncertified(result: OptimizeResult, reason: str) -> OptimizeResult:
    return OptimizeResult(result, message=f"{result.message} It is not certified, as {reason}.")


class Counter:
    """Rows are scaled to give B a unit diagonal, so that errors are in the eigenvalues' units."""

    def __init__(self, series: Series) -> None:
        self.series, self.matrices, self.near = series, series.matrices, series.arguments.near
        self.sign = -1 if series.arguments.largest else 1
        masses = self.matrices.masses
        assert masses is not None
        self.scales = 1 / np.sqrt(np.where(masses > 0, masses, masses.max()))
        self.normals = self.scales[:, None] * self.matrices.normals(series.arguments.constraints)

    def rank(self, values: Array) -> Array:
        return self.sign * values if self.near is None else np.abs(values - self.near)

    def count_missing(self, result: OptimizeResult) -> int | None:
        """None if no count can be trusted."""
        ranks, diagonal = self.rank(result.eigenvalues), self.matrices.matrix.diagonal
        assert diagonal is not None
        # An error E moves an eigenvalue by up to ‖E‖·‖x‖², which an ill-conditioned B magnifies.
        lengths = norm(result.x / self.scales[:, None])
        errors = norm(result.jac * self.scales[:, None]) * lengths / 2
        size = max(np.abs(result.eigenvalues).max(), ranks.max())
        rounding = EPSILON * (self.norm_of(self.matrices.shifted(0)) or 1.0)
        margin = max(FIRST_MARGIN * size, SAFETY * errors.max(), 1e2 * rounding)
        widest = max(WIDEST_MARGIN * size, NULL_ROUNDINGS * rounding, MOST_ATTEMPTS * margin)
        for _ in range(MOST_ATTEMPTS):
            edge = ranks.max() - margin
            while np.any(np.abs(ranks - edge) < margin / 2):
                edge -= margin
            inertia = self.count_within(edge, margin / 2 / lengths.max() ** 2)
            if inertia is not None and inertia.error * lengths.max() ** 2 <= margin / 2:
                return inertia.negative - int(np.sum(ranks < edge))
            if margin >= widest:
                break
            needed = 0 if inertia is None else SAFETY * inertia.error * lengths.max() ** 2
            # Growth is about inversely proportional to the margin.
            margin = min(max(10 * margin, np.sqrt(needed) * np.sqrt(margin)), widest)
        return None

    def count_within(self, edge: float, allowed: float) -> Inertia | None:
        """The eigenvalues of lower rank."""
        if self.near is None:
            return self.count_beyond(self.sign * edge, self.sign, allowed)
        if edge <= 0:
            return Inertia(0, 0)
        upper = self.count_beyond(self.near + edge, 1, allowed)
        lower = upper and self.count_beyond(self.near - edge, 1, allowed)
        if upper is None or lower is None:
            return None
        return Inertia(upper.negative - lower.negative, max(upper.error, lower.error))

    def count_beyond(self, shift: float, sign: int, allowed: float) -> Inertia | None:
        """Those below the shift, or above it if the sign is negative."""
        matrix = self.matrices.shifted(shift)
        matrix, unit = sign * self.scaled(matrix), self.norm_of(matrix) or 1.0
        inertia = self.count(matrix / unit)
        is_poor = inertia is None or inertia.error * unit > allowed
        if is_poor and sp.issparse(matrix) and self.matrices.rows <= MOST_DENSE_ROWS:
            inertia = self.count(matrix.toarray() / unit)
        return inertia and inertia._replace(error=inertia.error * unit)

    def count(self, matrix: Array) -> Inertia | None:
        return interruptibly(partial(inertia_of, matrix, self.normals), self.series.is_overdue)

    def scaled(self, matrix: Any) -> Any:
        scales = sparse_diagonal(self.scales)
        return scales @ matrix @ scales

    def norm_of(self, matrix: Array) -> float:
        return float(np.max(self.scales * (abs(matrix) @ self.scales)))
