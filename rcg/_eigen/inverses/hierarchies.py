"""Build multigrid for A − σB: what its coarse levels must span, and the start that they give."""

from collections.abc import Callable
from typing import Any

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
from rcg._sparse.terms import as_term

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
    matrix, mass = pencil.terms
    shifted = matrix.as_scipy()  # type: ignore[union-attr]
    if shift:
        shifted = shifted - shift * mass.as_scipy()  # type: ignore[union-attr]
    block = block_size(rows_of(pencil.matrix))
    candidates = np.tile(np.eye(block, dtype=pencil.dtype), pencil.rows // block)  # translations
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
    masses = np.ones(pencil.rows) if mass is None else mass.scale * mass.diagonal
    hierarchy = Hierarchy(shifted, masses, coarsen, problem.new_pacer, watch)
    count = costs.block_size(problem.k, 4 if pencil.matrix.is_complex else 8)
    stages = {
        depth: stage
        for depth, stage in enumerate(hierarchy.stages)
        if stage.matrix is not None and 3 <= stage.matrix.shape[0] <= MOST_START_ROWS
    }
    starts, last_value = np.empty((0, pencil.rows)), 0.0
    if stages:
        ample = [
            d for d, stage in stages.items() if len(stage.level.scales) >= ROWS_PER_MODE * count
        ]
        depth = max(ample, default=min(stages))
        last_value, modes = rough_modes(stages[depth], count)
        if needs_start and problem.k > 1:
            starts = hierarchy.to_finest(modes, depth)
    share = COARSE_SHIFT if problem.k > 1 else COARSE_SHIFT**3  # the loop deflates nothing
    return Multigrid(hierarchy.finish(share * last_value), shift, starts, name)


def rough_modes(stage: Stage, count: int) -> tuple[float, Array]:
    """The last value and the vectors, by inverse iteration on twice as many."""
    matrix, mass = sp.csr_array(stage.matrix), stage.mass
    terms = [as_term((matrix + matrix.conj().T) / 2)]
    if (factor := Factoriser(terms, 1).fronts(terms, definite=True, lift=1e-10)) is None:
        raise NotDefiniteError
    size = max(min(2 * count, np.count_nonzero(mass.diagonal()) // 2), 1)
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
