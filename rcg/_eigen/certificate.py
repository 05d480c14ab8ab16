"""Confirm by an inertia count that no eigenvalue was missed, or go after the missing ones.

The count is taken a small margin inside the last value found, so a cluster across that value does
no harm. What is certified is that no missed eigenvalue beats it by much more than that margin.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.optimize import OptimizeResult

from rcg._arrays import EPSILON, Array
from rcg._eigen.factor.inertia import Inertia, inertia_of
from rcg._eigen.matrices import norm
from rcg._eigen.results import best_of, outside_of, with_status
from rcg._eigen.series import Series
from rcg._operators.entries import scaled_both_sides
from rcg._runtime.background import interruptibly
from rcg._status import Status

FIRST_MARGIN = 1e-8  # of the values found. The pivots grow as the margin shrinks
WIDEST_MARGIN = 1e-4
SAFETY = 4  # times the errors of the values and of the factors
NULL_ROUNDINGS = 1e6  # of their rows: the widest margin where the values themselves are about 0
MOST_ATTEMPTS = 5
MOST_DENSE_ROWS = 3000  # for a second, pivoted factorisation of a sparse matrix


def certify(
    series: Series, result: OptimizeResult, find: Callable[[Series], OptimizeResult]
) -> OptimizeResult:
    arguments, counter = series.arguments, Counter(series, result)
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
    return with_status(result, Status.STALLED, message)


def uncertified(result: OptimizeResult, reason: str) -> OptimizeResult:
    return OptimizeResult(result, message=f"{result.message} It is not certified, as {reason}.")


class Counter:
    """It counts on D^-½(A − τB)D^-½, where D holds the rows' scales; see verify.py."""

    def __init__(self, series: Series, result: OptimizeResult) -> None:
        self.series, self.matrices, self.near = series, series.matrices, series.arguments.near
        self.sign = -1 if series.arguments.largest else 1
        size = max(np.abs(result.eigenvalues).max(), abs(self.near or 0))
        self.scales = 1 / np.sqrt(self.matrices.judged_scales(size))
        self.normals = self.scales[:, None] * self.matrices.normals(series.arguments.constraints)

    def rank(self, values: Array) -> Array:
        return self.sign * values if self.near is None else np.abs(values - self.near)

    def count_missing(self, result: OptimizeResult) -> int | None:
        """None if no count can be trusted."""
        ranks = self.rank(result.eigenvalues)
        # An error E of the scaled matrix moves an eigenvalue by up to ‖E‖·xᴴDx.
        lengths = norm(result.x / self.scales[:, None])
        weight, last = lengths.max() ** 2, ranks.max()
        error = np.max(norm(result.jac * self.scales[:, None]) * lengths / 2)
        size, rounding = max(np.abs(result.eigenvalues).max(), last), EPSILON * weight
        margin = max(FIRST_MARGIN * size, SAFETY * error, 1e2 * rounding)
        widest = max(WIDEST_MARGIN * size, NULL_ROUNDINGS * rounding, MOST_ATTEMPTS * margin)
        for _ in range(MOST_ATTEMPTS):
            edge = last - margin
            while np.any(np.abs(ranks - edge) < margin / 2):
                edge -= margin
            if last - edge > widest * (1 + FIRST_MARGIN):
                break
            # If all the pairs lie on σ, nothing can be nearer. Then count the pairs themselves.
            is_outside = self.near is not None and edge <= 0
            inertia = self.count_within(last + margin if is_outside else edge, margin / 2 / weight)
            if inertia is not None and inertia.error * weight <= margin / 2:
                if is_outside:
                    return min(inertia.negative - len(ranks), 0)
                return inertia.negative - int(np.sum(ranks < edge))
            if margin >= widest:
                break
            needed = 0 if inertia is None else SAFETY * inertia.error * weight
            # Growth is about inversely proportional to the margin.
            margin = min(max(10 * margin, np.sqrt(needed) * np.sqrt(margin)), widest)
        return None

    def count_within(self, edge: float, allowed: float) -> Inertia | None:
        """The eigenvalues of lower rank."""
        if self.near is None:
            return self.count_beyond(self.sign * edge, self.sign, allowed)
        upper = self.count_beyond(self.near + edge, 1, allowed)
        lower = upper and self.count_beyond(self.near - edge, 1, allowed)
        if upper is None or lower is None:
            return None
        return Inertia(upper.negative - lower.negative, max(upper.error, lower.error))

    def count_beyond(self, shift: float, sign: int, allowed: float) -> Inertia | None:
        """Those below the shift, or above it if the sign is negative."""
        matrix = sign * scaled_both_sides(self.matrices.shifted(shift), self.scales)
        inertia = self.count(matrix)
        is_poor = inertia is None or inertia.error > allowed
        if is_poor and sp.issparse(matrix) and self.matrices.rows <= MOST_DENSE_ROWS:
            return self.count(matrix.toarray())
        return inertia

    def count(self, matrix: Array) -> Inertia | None:
        return interruptibly(partial(inertia_of, matrix, self.normals), self.series.is_overdue)
