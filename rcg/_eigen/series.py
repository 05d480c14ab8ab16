"""Several runs that serve one call. They share its limits, and their counts add up."""

import copy
import math
import time
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.arguments import Arguments
from rcg._eigen.call import MESSAGES
from rcg._eigen.extreme import find_extreme
from rcg._eigen.matrices import Matrices, norm
from rcg._options import Options
from rcg._run import MESSAGES as GENERAL_MESSAGES
from rcg._run import announce
from rcg._runtime.team import Team
from rcg._status import Status

COUNTS = ("nit", "nfev", "njev", "nmatvec")
BRIEF: dict[str, Any] = {"callback": None, "history": False, "disp": False, "gtol": None}


class Changes(TypedDict, total=False):
    """The fields of `Arguments` in which one run may differ from the call."""

    matrix: Any
    mass: Any
    preconditioner: Any
    k: int
    largest: bool
    by_magnitude: bool
    starts: Array | None
    constraints: Array | None
    escape_saddles: bool
    is_checked_later: bool
    options: Options


class Series:
    def __init__(self, arguments: Arguments, team: Team) -> None:
        self.arguments, self.team, self.started = arguments, team, time.perf_counter()
        self.counts: Counter[str] = Counter()
        self.histories: list[dict[str, Array]] = []

    @cached_property
    def matrices(self) -> Matrices:
        return Matrices(self.arguments, self.team)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def is_overdue(self) -> bool:
        maxtime = self.arguments.options.maxtime
        return maxtime is not None and self.seconds >= maxtime

    def but(self, **changes: Unpack[Changes]) -> "Series":
        """The same series, with other arguments from now on."""
        other = copy.copy(self)
        other.arguments = copy.copy(self.arguments)
        vars(other.arguments).update(changes)
        return other

    def run(self, find: Callable[..., Any] = find_extreme, **options: Any) -> Any:
        """One run, within what is left of the limits."""
        limits = self.arguments.options
        if limits.maxiter is not None:
            left = max(limits.maxiter - self.counts["nit"], 0)
            options["maxiter"] = min(left, options.get("maxiter", left))
        if limits.maxtime is not None:
            options["maxtime"] = max(limits.maxtime - self.seconds, 0)
        self.team.forget_stop()
        result = find(
            self.but(options=limits._replace(is_quiet=True, **options)).arguments, self.team
        )
        if result is not None:
            self.counts.update({name: result[name] for name in COUNTS})
            self.histories += [result.history] if "history" in result else []
        return result

    def estimate(self, largest: bool, steps: int) -> float:
        """A Rayleigh quotient on the way to one end of the spectrum."""
        brief = self.but(
            k=1, largest=largest, starts=None, preconditioner="diagonal", by_magnitude=False
        )
        value = brief.run(maxiter=steps, **BRIEF)
        self.counts["nit"] -= value.nit  # these are neither shown nor limited
        return float(value.fun)

    def finish(self, result: OptimizeResult) -> OptimizeResult:
        result.update(self.counts)
        if "matrices" in vars(self):
            result.nmatvec += self.matrices.matrix.products
        if self.histories:  # each later run opens with its start, which no iteration led to
            first, *later = self.histories
            result.history = {
                name: np.concatenate([rows, *(other[name][1:] for other in later)])
                for name, rows in first.items()
            }
        return announce(result, self.arguments.options, self.seconds)


def with_pairs(result: OptimizeResult, values: Array, x: Array, jac: Array) -> OptimizeResult:
    """A copy of the result that holds these columns."""
    norms = norm(jac) / 2
    x, jac = np.asfortranarray(x), np.asfortranarray(jac)
    fields = {"eigenvalues": values, "eigenvectors": x, "x": x, "jac": jac, "residual_norms": norms}
    return OptimizeResult(
        result | fields, fun=sum(values.tolist()), grad_norm=2 * math.hypot(*norms)
    )


def best_of(
    results: list[OptimizeResult], k: int, rank: Callable[[Array], Array]
) -> OptimizeResult:
    """The k pairs of least rank, with the outcome of the last run."""
    values, x, jac = (
        np.hstack([each[name] for each in results]) for name in ("eigenvalues", "x", "jac")
    )
    best = np.argsort(rank(values), kind="stable")[:k]
    return with_pairs(results[-1], values[best], x[:, best], jac[:, best])


def with_status(result: OptimizeResult, status: Status, message: str = "") -> OptimizeResult:
    message = message or MESSAGES.get(status) or GENERAL_MESSAGES[status]
    return OptimizeResult(
        result, status=status, success=status == Status.CONVERGED, message=message
    )


def outside_of(result: OptimizeResult, constraints: Array | None) -> Array:
    """Constraints, as rows, that also keep a run away from the pairs of a result."""
    return result.x.T if constraints is None else np.vstack([constraints, result.x.T])
