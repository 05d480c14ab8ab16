"""Several runs that serve one call. They share its limits, and their counts add up."""

import copy
import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TypedDict, Unpack

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.arguments import Arguments
from rcg._eigen.extreme import find_extreme
from rcg._eigen.matrices import Matrices
from rcg._options import Options
from rcg._sparse.factoriser import Factoriser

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
    names_the_loop: bool
    tolerance: float
    options: Options


class Series:
    def __init__(self, arguments: Arguments, matrices: Matrices) -> None:
        self.arguments, self.matrices, self.team = arguments, matrices, matrices.team
        self.started = time.perf_counter()
        self.counts: Counter[str] = Counter()
        self.factorisers: list[Factoriser] = []  # shared with the copies
        self.histories: list[dict[str, Array]] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def is_overdue(self) -> bool:
        maxtime = self.arguments.options.maxtime
        return maxtime is not None and self.seconds >= maxtime

    @property
    def factoriser(self) -> Factoriser:
        """Of A − σB. Its analysis serves every shift."""
        if not self.factorisers:
            terms, limit = self.matrices.terms, self.arguments.options.maxtime
            end = self.started + (math.inf if limit is None else limit)
            self.factorisers.append(
                Factoriser(terms, self.matrices.threads, lambda: time.perf_counter() >= end)
            )
        return self.factorisers[0]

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
        arguments = self.but(options=limits._replace(**options)).arguments
        return self.record(find(arguments, Matrices(arguments, self.team)))

    def record(self, result: Any) -> Any:
        if result is not None:
            self.counts.update({name: result[name] for name in COUNTS})
            self.histories += [result.history] if "history" in result else []
        return result

    def renew_matrices(self) -> None:
        """A run that used them has left them scaled."""
        self.counts["nmatvec"] += self.matrices.matrix.products
        self.matrices = Matrices(self.arguments, self.team)

    def estimate(self, largest: bool, steps: int, wish: str | None) -> float:
        """A Rayleigh quotient on the way to one end of the spectrum, with that preconditioner."""
        brief = self.but(k=1, largest=largest, starts=None, preconditioner=wish, by_magnitude=False)
        value = brief.run(maxiter=steps, **BRIEF)
        self.counts["nit"] -= value.nit  # these are neither shown nor limited
        return float(value.fun)

    def finish(self, result: OptimizeResult) -> OptimizeResult:
        result.update(self.counts)
        result.nmatvec += self.matrices.matrix.products
        if self.histories:  # each later run opens with its start, which no iteration led to
            first, *later = self.histories
            result.history = {
                name: np.concatenate([rows, *(other[name][1:] for other in later)])
                for name, rows in first.items()
            }
        return result
