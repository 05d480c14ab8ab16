"""Factors of any matrices on one pattern. It looks at the pattern only as closely as pays.

First comes the band and a guess from its width, then minimum degree, and then dissection.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.memory import available_bytes
from rcg._runtime.watch import Watch
from rcg._sparse import analysis as analyses
from rcg._sparse import dissection
from rcg._sparse.analysis import Analysis, Forecast, weight_of
from rcg._sparse.band import BandSolver
from rcg._sparse.band_order import narrow_order
from rcg._sparse.factor import SMALL_BYTES, Factor, FrontFactor, factorise
from rcg._sparse.terms import Dense, Terms

LONGEST_BAND_WORK = 2e8  # LAPACK cannot be interrupted
PROMISING = 1.3  # times less work than any other way, for a guess to be checked
PATIENCE = 12  # orderings' worth of work, at which a discouraging guess is checked too
MOST_DISSECTION_GAIN, LIKELY_DISSECTION_GAIN = 5, 2.5  # times less than with minimum degree


class Band(Forecast):
    def __init__(self, terms: Terms) -> None:
        self.order, self.heights = narrow_order(terms)
        self.size, self.width = len(self.order), int(self.heights.max()) + 1
        self.entries = self.size + int(self.heights.sum())

    def work(self, dtype: Any) -> float:
        each = 8 + 0.07 * self.width
        return 4e4 + self.size * (30 + self.width * each * weight_of(dtype))

    def solve_work(self, dtype: Any) -> float:
        return 12 * self.size + 0.8 * self.entries * weight_of(dtype)

    def peak_bytes(self, dtype: Any) -> float:
        return self.size * self.width * np.dtype(dtype).itemsize


class Guess(Forecast):
    """As nested dissection would do on a mesh of this width. It is far too high with hubs."""

    def __init__(self, terms: Terms, width: int) -> None:
        self.size = size = terms[0].size
        stored = max(len(term.values) for term in terms)
        width = min(width, 2 + max(stored - 3 * size, 0) // 16)  # a near tree has small separators
        self.ordering_work = 2e5 + 300 * size + 10 * stored + 2.0 * width**2
        self.entries = min(stored / 2 + 2 * size * math.log2(width) + 4.0 * width**2, size**2 / 2)
        self.flops = width**2 * min(6.0 * width, size / 2)

    def work(self, dtype: Any) -> float:
        numeric = 400 * self.size + 8 * self.entries + analyses.FLOP_WORK * self.flops
        # Either METIS is paid, or the fill that it would have saved.
        dissecting = min(2 * analyses.FLOP_WORK * self.flops, 12 * self.ordering_work)
        return self.ordering_work + dissecting + analyses.SETUP_WORK + numeric * weight_of(dtype)

    def solve_work(self, dtype: Any) -> float:
        by_entries = analyses.SOLVE_ENTRY_WORK * self.entries * weight_of(dtype)
        return analyses.SOLVE_ROW_WORK * self.size + by_entries

    def peak_bytes(self, dtype: Any) -> float:
        return self.entries * np.dtype(dtype).itemsize


class Factoriser:
    """The pattern is that of one or two terms. Overdue work ends with a TimeoutError."""

    def __init__(
        self, terms: Terms, threads: int | None = None, is_overdue: Callable[[], bool] | None = None
    ) -> None:
        self.terms, self.threads, self.is_overdue = terms, threads, is_overdue
        self.dtype = terms[0].values.dtype
        self.analysis: Analysis | None = None
        self.is_dense = any(isinstance(term, Dense) for term in terms)
        self.may_dissect = not self.is_dense
        self.last: dict[object, FrontFactor | None] | None = None

    def inherit(self, other: "Factoriser | None") -> None:
        """Take over what one on the same pattern has found out."""
        for name in ("band", "guess", "analysis", "may_dissect"):
            if other is not None and name in vars(other):
                setattr(self, name, getattr(other, name))

    @contextmanager
    def keeping_the_last(self) -> Iterator[None]:
        """Meanwhile, `fronts` gives the same factor again for the same multiples of the terms."""
        self.last = {}
        try:
            yield
        finally:
            self.last = None

    @cached_property
    def band(self) -> Band:
        return Band(self.terms)

    @cached_property
    def guess(self) -> Guess:
        return Guess(self.terms, self.band.width)

    @property
    def forecast(self) -> Forecast:
        """Of a factor in fronts, from what is known so far."""
        return self.analysis or (
            analyses.one_front(self.terms[0].size) if self.is_dense else self.guess
        )

    @property
    def is_small(self) -> bool:
        """Any factor is too small to be worth asking the system about."""
        if self.terms[0].size ** 2 * self.dtype.itemsize < SMALL_BYTES:
            return True
        return not self.is_dense and 2 * self.band.peak_bytes(self.dtype) < SMALL_BYTES

    def cheapest(
        self, solves: float, budget: float, most_bytes: float, invested: float = math.inf
    ) -> Forecast | None:
        """The best form of a Cholesky factor, unless it takes more work or memory than that.

        The work that is `invested` in another way allows some for checking an unpromising guess.
        """
        dtype, best = self.dtype, None
        if not self.is_dense:
            band = self.band
            is_usable = band.fits(dtype, most_bytes) and band.work(dtype) < LONGEST_BAND_WORK
            if is_usable and band.total_work(dtype, solves) <= budget:
                best, budget = band, band.total_work(dtype, solves)
        if self.analysis is None and not self.is_dense:
            is_promising = PROMISING * self.guess.total_work(dtype, solves) <= budget
            if not (is_promising or min(budget, invested) > PATIENCE * self.guess.ordering_work):
                return best
        analysis = self.analysed(solves, budget, most_bytes)
        is_better = analysis.total_work(dtype, solves) <= budget
        return analysis if is_better and analysis.fits(dtype, most_bytes) else best

    def is_too_large(self, most_bytes: float) -> bool:
        """Does the analysis so far leave no hope?"""
        hope = MOST_DISSECTION_GAIN if self.may_dissect and dissection.library() else 1
        return self.analysis is not None and not self.analysis.fits(self.dtype, hope * most_bytes)

    def analysed(self, solves: float, budget: float, most_bytes: float) -> Analysis:
        if self.analysis is None:
            self.analysis = analyses.by_minimum_degree(self.terms, self.watch(), most_bytes)
        analysis, dtype = self.analysis, self.dtype
        hoped = analysis.total_work(dtype, solves) / LIKELY_DISSECTION_GAIN
        is_in_reach = hoped + dissection.dissection_work(analysis.graph) <= budget
        is_in_reach &= analysis.fits(dtype, MOST_DISSECTION_GAIN * most_bytes)
        may_dissect = self.may_dissect and is_in_reach
        if may_dissect and analyses.repays_dissection(analysis, dtype, solves, most_bytes):
            self.may_dissect = False
            self.analysis = analyses.dissected(analysis, dtype, self.watch())
        return self.analysis

    def cholesky(
        self, form: Forecast, terms: Terms, lift: float, single: bool = False
    ) -> Factor | None:
        """In a form from `cheapest`. None if the matrix is not positive definite."""
        if isinstance(form, Analysis):
            settings: dict[str, Any] = {"threads": self.threads, "watch": self.watch()}
            return factorise(form, terms, definite=True, single=single, lift=lift, **settings)
        self.watch()
        solver, dtype = BandSolver(self.band.order, self.band.heights, self.dtype), self.dtype
        with one_blas_thread:
            is_definite = solver.factorise(terms, lift)
        return Factor(solver, "banded", dtype, form.solve_work(dtype), 1) if is_definite else None

    def fronts(
        self, terms: Terms, definite: bool, solves: float = analyses.USUAL_SOLVES, lift: float = 0
    ) -> FrontFactor | None:
        """Whatever the work. If it cannot fit, the MemoryError comes before any is done."""
        key = definite, lift, *(term.scale for term in terms)
        if self.last:
            if key in self.last:
                return self.last[key]
            self.last.clear()
        analysis = self.analysed(solves, math.inf, math.inf if self.is_small else available_bytes())
        settings: dict[str, Any] = {"threads": self.threads, "watch": self.watch()}
        factor = factorise(analysis, terms, definite=definite, lift=lift, **settings)
        if self.last is not None:
            self.last[key] = factor
        return factor

    def watch(self) -> Watch:
        if self.is_overdue is not None and self.is_overdue():
            raise TimeoutError
        return Watch(self.is_overdue)
