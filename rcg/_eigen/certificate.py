"""Confirm by an inertia count that no eigenvalue was missed, or go after the missing ones.

The count is taken a small margin inside the last value found, so a cluster across that value does
no harm. What is certified is that no missed eigenvalue beats it by much more than that margin.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import EPSILON, Array
from rcg._eigen.factor.inertia import negative_count
from rcg._eigen.matrices import norm
from rcg._eigen.results import best_of, outside_of, with_status
from rcg._eigen.series import Series
from rcg._operators.entries import shifted_terms
from rcg._status import Status

FIRST_MARGIN = 1e-8  # of the values found
WIDEST_MARGIN = 1e-4
SAFETY = 4  # times the errors of the values and of the factors
NULL_ROUNDINGS = 1e6  # of their rows: the widest margin where the values themselves are about 0
MOST_ATTEMPTS = 5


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
    """Its margins are judged at the scales D of the rows; see verify.py."""

    def __init__(self, series: Series, result: OptimizeResult) -> None:
        self.series, self.matrices, self.near = series, series.matrices, series.arguments.near
        self.sign = -1 if series.arguments.largest else 1
        size = max(np.abs(result.eigenvalues).max(), abs(self.near or 0))
        self.scales = 1 / np.sqrt(self.matrices.judged_scales(size))
        self.normals = self.matrices.normals(series.arguments.constraints)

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
            return self.count(self.sign * edge, self.sign)
        upper = self.count(self.near + edge, 1)
        lower = None if upper is None else self.count(self.near - edge, 1)
        return None if upper is None or lower is None else upper - lower

    def count(self, shift: float, sign: int) -> int | None:
        """Those below the shift, or above it if the sign is negative."""
        terms = shifted_terms(self.matrices.terms, shift)
        terms = [term._replace(scale=sign * term.scale) for term in terms]
        return negative_count(self.series.factoriser, terms, self.normals)
