"""Build multigrid for A − σB: what its coarse levels must span, and the start that they give."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._eigen import costs
from rcg._eigen.inverses.multigrid import Multigrid
from rcg._eigen.problem import Problem
from rcg._operators.entries import rows_of
from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.watch import Watch
from rcg._sparse.aggregation import Aggregation
from rcg._sparse.factoriser import Factoriser
from rcg._sparse.hierarchy import Coarsen, Hierarchy, NotDefiniteError, Stage
from rcg._sparse.locality import block_size
from rcg._sparse.terms import Rows, as_term

ROWS_PER_MODE, MOST_START_ROWS = 12, 10_000  # of the level that gives the start
INVERSE_STEPS = 4
# Of the last rough eigenvalue: the coarsest solve is shifted so far, or a null vector would drown
# the others in single precision.
COARSE_SHIFT = 0.05
ENTRIES_PER_UNKNOWN = 12  # in a row, for each unknown of a node that was not detected


def own_multigrid(
    problem: Problem, shift: float, ritz_vectors: Array | None, is_overdue: Callable[[], bool]
) -> Multigrid:
    """Ritz vectors, the lowest first, improve on the first guess at the near-null space."""
    pencil, watch = problem.pencil, Watch(is_overdue)
    matrix, mass = cast(tuple[Rows, Rows], pencil.terms)
    shifted = matrix.as_scipy() - shift * mass.as_scipy() if shift else matrix.as_scipy()
    block = block_size(matrix)
    translations: Array = np.eye(block, dtype=pencil.dtype)
    candidates = np.tile(translations, pencil.rows // block)
    if ritz_vectors is not None:
        unseen = np.clip(shifted.nnz // pencil.rows // ENTRIES_PER_UNKNOWN, 1, 5)
        more = leading_modes(ritz_vectors, candidates, min(block, 3) if block > 1 else unseen)
        candidates = np.vstack([candidates, more])
    coarsen = Aggregation(candidates, block, watch)
    return multigrid_of(problem, shifted, shift, coarsen, "multigrid", ritz_vectors is None, watch)


def multigrid_of(
    problem: Problem,
    shifted: Any,
    shift: float,
    coarsen: Coarsen,
    name: str,
    needs_start: bool,
    watch: Watch,
) -> Multigrid:
    pencil, mass = problem.pencil, problem.pencil.mass
    masses = np.ones(pencil.rows) if mass is None else rows_of(mass).diagonal()
    hierarchy = Hierarchy(shifted, masses, coarsen, problem.new_pacer, watch)
    count = costs.block_size(problem.k, 4 if pencil.matrix.is_complex else 8)
    starts, last_value = np.empty((0, pencil.rows)), 0.0
    for depth in start_levels(hierarchy.stages, count):
        if found := rough_modes(hierarchy.stages[depth], count, costs.hierarchy_work(pencil) / 4):
            last_value = found[0]
            if needs_start and problem.k > 1:
                starts = hierarchy.to_finest(found[1], depth)
            break
    watch.check()
    share = COARSE_SHIFT if problem.k > 1 else COARSE_SHIFT**3  # the loop deflates nothing
    return Multigrid(hierarchy.finish(share * last_value), shift, starts, name)


def start_levels(stages: list[Stage], count: int) -> list[int]:
    """The coarsest level with rows enough for so many modes, and then those below it."""
    usable = [
        depth
        for depth, (level, matrix, mass) in enumerate(stages)
        if matrix is not None and 3 <= len(level.scales) <= MOST_START_ROWS
        if mass.diagonal().any()
    ]
    ample = [depth for depth in usable if len(stages[depth].level.scales) >= ROWS_PER_MODE * count]
    return [depth for depth in usable if depth >= max(ample, default=0)]


def rough_modes(stage: Stage, count: int, budget: float) -> tuple[float, Array] | None:
    """The last value and the vectors, by inverse iteration on twice as many. None if too dear."""
    matrix, mass = sp.csr_array(stage.matrix), stage.mass
    factoriser = Factoriser(terms := [as_term((matrix + matrix.conj().T) / 2)], 1)
    if (form := factoriser.cheapest(INVERSE_STEPS * count / 2, budget, math.inf)) is None:
        return None
    if (factor := factoriser.cholesky(form, terms, 1e-10)) is None:
        raise NotDefiniteError
    size = max(min(2 * count, int(np.count_nonzero(mass.diagonal())) // 2), 1)
    vectors = np.random.default_rng(0).standard_normal((matrix.shape[0], size))
    with one_blas_thread:
        for _ in range(INVERSE_STEPS):
            vectors = scipy.linalg.qr(factor.solve(mass @ vectors), mode="economic")[0]
        try:
            projections = (vectors.conj().T @ (part @ vectors) for part in (mass, matrix))
            reciprocals, turn = scipy.linalg.eigh(*projections)
        except scipy.linalg.LinAlgError:
            raise NotDefiniteError from None
        modes = np.ascontiguousarray((vectors @ turn[:, : -count - 1 : -1]).T)
    modes /= np.abs(modes).max(axis=1, keepdims=True)
    return 1 / reciprocals[reciprocals > 0][-count:][0], modes


def leading_modes(vectors: Array, known: Array, count: int) -> Array:
    """What the lowest vectors hold most of, beyond the `known` ones, which are orthogonal."""
    vectors = vectors[: len(known) + 2 * count]
    with one_blas_thread:
        weights = 1 / np.arange(1, len(vectors) + 1) / np.linalg.norm(vectors, axis=1)
        rest = vectors - (vectors @ known.T) / np.sum(known.real**2, axis=1) @ known
        rest *= weights[:, None]
        modes = np.linalg.eigh(rest @ rest.conj().T)[1][:, : -count - 1 : -1].conj().T @ rest
    return modes / (np.abs(modes).max(axis=1, keepdims=True) + 1e-300)
