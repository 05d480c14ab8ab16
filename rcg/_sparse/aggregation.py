"""Smoothed aggregation (Vaněk, Mandel and Brezina, 1996), one level at a time, by PyAMG.

PyAMG's own driver draws on NumPy's global random state, so its steps are called here instead.
"""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._runtime.watch import Watch
from rcg._sparse.cycle import Level
from rcg._sparse.strength import strong_links

RELAXATIONS = 6  # of the candidates, which also fits them to a boundary
MOST_FILL = 40  # products in PᴴP for each entry of K. Beside a hub, a smooth P would be dense
LEAST_SHRINKING = 1.5


class Coarsening(NamedTuple):
    prolongator: Any
    restrictor: Any
    matrix: Any  # PᴴKP
    tentative: Any  # a sparser P, which serves for the masses


@cache
def is_available() -> bool:
    """Whether PyAMG imports, and is new enough to take sparse arrays."""
    try:
        import pyamg
    except ImportError:
        return False
    return tuple(map(int, re.findall(r"\d+", pyamg.__version__)[:2])) >= (5, 3)


class Aggregation:
    """Each coarse level spans the `candidates`, which are rows, on every aggregate of nodes.

    A node has `block` consecutive rows.
    """

    def __init__(self, candidates: Array, block: int, watch: Watch) -> None:
        self.candidates, self.block, self.watch, self.is_finest = candidates, block, watch, True

    def __call__(self, level: Level, matrix: Any) -> Coarsening | None:
        """None if the matrix has too few strong links."""
        from pyamg.aggregation import fit_candidates, standard_aggregation

        if self.block > 1:
            matrix = sp.bsr_array(matrix, blocksize=(self.block, self.block))
        aggregates = standard_aggregation(strong_links(matrix, level.scales, self.block))[0]
        count = len(self.candidates)
        if not aggregates.nnz or LEAST_SHRINKING * count * aggregates.shape[1] > matrix.shape[0]:
            return None
        if self.is_finest:
            level.relax(self.candidates, RELAXATIONS)
        tentative, coarse = fit_candidates(aggregates, np.ascontiguousarray(self.candidates.T))
        tentative = tentative if self.block * count > 1 else tentative.tocsr()
        self.candidates, self.block, self.is_finest = coarse.T, count, False
        self.watch.check()

        prolongator = smoothed(tentative, matrix, 4 / (3 * level.top) * level.scales**2)
        if np.sum(np.diff(prolongator.indptr) ** 2.0) > MOST_FILL * len(matrix.indices):
            prolongator = tentative
        self.watch.check()
        images, restrictor = matrix @ prolongator, prolongator.conj(copy=False).T
        restrictor = restrictor.asformat(prolongator.format)
        self.watch.check()
        return Coarsening(prolongator, restrictor, restrictor @ images, tentative)


def smoothed(tentative: Any, matrix: Any, weights: Array) -> Any:
    """(I − WK)T for a diagonal W."""
    change = matrix @ tentative
    by_node = weights.reshape(-1, change.blocksize[0], 1) if change.format == "bsr" else weights
    change.data *= np.repeat(by_node, np.diff(change.indptr), axis=0)
    return tentative - change
