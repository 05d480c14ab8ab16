"""Factorise on an analysis, and solve with the factor."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.memory import available_bytes
from rcg._runtime.parallel import default_threads
from rcg._runtime.watch import Watch
from rcg._sparse.analysis import Analysis
from rcg._sparse.front_solver import FrontSolver
from rcg._sparse.multifrontal import Fronts
from rcg._sparse.solver import Solver
from rcg._sparse.summands import Summands
from rcg._sparse.terms import Terms, times
from rcg._sparse.tree import split_into_tasks

SMALL_BYTES = 2**25  # not worth asking the system about
DELAY_GROWTH = 30  # of a small factor, at worst
WORK_PER_THREAD = 2e6  # nanoseconds, which repay waking it
TASKS_PER_THREAD = 3
LONGEST_TASK = 1.5e8  # the thread that hears Ctrl-C may have to wait for one
SOLVE_TASKS, LEAST_SOLVE_TASK = 12, 5e4  # the second in entries
REFINEMENTS = 3  # to measure the contraction


class Inertia(NamedTuple):
    negative: int
    zero: int  # to rounding. Solves ignore these directions
    positive: int


class Factor:
    """What every form of factor can do."""

    def __init__(self, solver: Solver, form: str, dtype: Any, work: float, threads: int) -> None:
        self.solver, self.form, self.dtype = solver, form, np.dtype(dtype)
        self.size, self.entries, self.solve_work = solver.size, solver.entries, work
        self.threads = min(threads, 1 + int(8 * work / WORK_PER_THREAD))

    @property
    def is_single(self) -> bool:
        return self.dtype.char in "fF"

    def solve(self, columns: Array) -> Array:
        """For a vector or columns. The result is new, and in double precision."""
        rows: Array = np.array(columns.T, np.result_type(self.dtype, float), order="C", ndmin=2)
        self.solver.solve(rows, self.threads)
        return rows.T if columns.ndim == 2 else rows[0]


class FrontFactor(Factor):
    """SPLDLᴴPᵀS, for a permutation P, scales S, and a D of blocks with one or two rows."""

    solver: FrontSolver

    def __init__(self, analysis: Analysis, fronts: Fronts, dtype: Any, threads: int) -> None:
        most = max(analysis.entries / SOLVE_TASKS, LEAST_SOLVE_TASK)
        schedule = split_into_tasks(analysis.tree.parents, analysis.front_entries, most)
        form = "dense" if analysis.ordering == "dense" else "sparse"
        work = analysis.solve_work(dtype)
        super().__init__(FrontSolver(fronts, schedule), form, dtype, work, threads)
        self.fronts = fronts

    @property
    def inertia(self) -> Inertia:
        return Inertia(*self.solver.inertia())

    @property
    def least_pivot(self) -> float:
        """Of a Cholesky factor, as about a share of its diagonal entry."""
        return self.fronts.least_pivot

    def contraction(self, terms: Terms) -> float:
        """What a step of refinement leaves of an error: about the spectral radius of I − F⁻¹M.

        Below 1, no matrix between the factor F and the matrix M is singular, so they have the
        same inertia.
        """
        scales = self.fronts.scales[:, None]
        errors = np.random.default_rng(0).standard_normal((self.size, 2)) * scales
        errors, shares = errors.astype(np.result_type(self.dtype, float)), []
        with np.errstate(all="ignore"):
            for _ in range(REFINEMENTS):
                errors /= np.linalg.norm(errors / scales, axis=0) + 1e-300
                errors -= self.solve(times(terms, errors))
                shares.append(np.linalg.norm(errors / scales, axis=0).max())
        return float(np.nan_to_num(np.max(shares[1:]), nan=math.inf))

    def root(self) -> sp.csc_array:
        """R with RRᴴ equal to the matrix of a Cholesky factor."""
        values, places, starts = self.solver.cholesky_columns()
        rows = self.fronts.order[places]
        return sp.csc_array((values / self.fronts.scales[rows], rows, starts), (self.size,) * 2)


def factorise(
    analysis: Analysis,
    terms: Terms,
    *,
    definite: bool,
    single: bool = False,
    lift: float = 0.0,
    threads: int | None = None,
    watch: Watch | None = None,
) -> FrontFactor | None:
    """Factorise the sum of the terms, with `lift` times each row's size added to the diagonal.

    If `definite`, this is Cholesky's method, and None says that the matrix is not positive
    definite. Otherwise it pivots, and None says that the matrix is not finite.
    """
    watch, summands = watch or Watch(), Summands(terms)
    if terms[0].size != analysis.size:
        raise ValueError("The analysis is of a matrix of another size.")
    dtype = type_of(terms, single)
    needed, spare = analysis.peak_bytes(dtype), math.inf
    if needed > (SMALL_BYTES if definite else SMALL_BYTES / DELAY_GROWTH):
        spare = available_bytes() - needed
    if spare < 0:
        raise MemoryError(no_room(analysis, needed, needed + spare))
    scales = summands.diagonal_scales() if definite else summands.balancing_scales(watch)
    if scales is None:
        return None

    work, allowed = analysis.work(np.float64), threads or default_threads()
    threads = min(allowed, 1 + int(work / WORK_PER_THREAD))
    most = math.inf if threads == 1 else min(work / threads / TASKS_PER_THREAD, LONGEST_TASK)
    schedule = split_into_tasks(analysis.tree.parents, analysis.front_work, most)
    try:
        fronts = Fronts(analysis, summands, definite, single)
        with one_blas_thread:
            has_pivots = fronts.factorise(summands, scales, lift, schedule, threads, spare, watch)
    except MemoryError:
        raise MemoryError(no_room(analysis, needed, available_bytes(), "more than ")) from None
    return FrontFactor(analysis, fronts, dtype, allowed) if has_pivots else None


def type_of(terms: Terms, single: bool) -> Any:
    if terms[0].values.dtype.kind == "c":
        return np.complex64 if single else np.complex128
    return np.float32 if single else np.float64


def no_room(analysis: Analysis, needed: float, available: float, bound: str = "") -> str:
    return (
        f"A factor of this matrix of {analysis.size} rows has {analysis.entries:.2g} entries and "
        f"needs {bound}{needed / 1e6:.0f} MB, but only {available / 1e6:.0f} MB are available."
    )
