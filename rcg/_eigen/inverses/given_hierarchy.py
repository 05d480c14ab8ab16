"""A caller's own PyAMG hierarchy, on the compiled cycle where that serves as well as its own."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._eigen.inverses.hierarchies import multigrid_of
from rcg._eigen.inverses.multigrid import Multigrid
from rcg._eigen.problem import Problem
from rcg._runtime.watch import Watch
from rcg._sparse.aggregation import Coarsening
from rcg._sparse.cycle import Level
from rcg._sparse.hierarchy import MOST_COARSEST_ROWS, NotDefiniteError

# Chebyshev's smoother does what these do. Any other was chosen for a reason.
POINT_SMOOTHERS = ("gauss_seidel", "jacobi", "sor", "richardson", "chebyshev")
SAME = 1e-6


def compiled(problem: Problem, is_overdue: Callable[[], bool]) -> Multigrid | None:
    """None unless it is a Galerkin hierarchy of A − σB for some σ, with plain smoothers."""
    pencil, levels = problem.pencil, problem.arguments.hierarchy.levels
    if levels[-1].A.shape[0] > MOST_COARSEST_ROWS or not all(map(is_plain, levels[:-1])):
        return None
    if levels[0].A.shape[0] != pencil.rows or levels[0].A.dtype != pencil.dtype:
        return None
    scale, x = abs(pencil.matrix.scale), pencil.random.draw()[None]
    shifted = scale * sp.csr_array(levels[0].A)
    image, mass_x = shifted @ x[0], pencil.times(pencil.mass, x)[0]
    difference = pencil.times(pencil.matrix, x)[0] - image
    shift = float(np.sum(mass_x.conj() * difference).real / np.sum(abs(mass_x) ** 2))
    if not abs(difference - shift * mass_x).max() <= SAME * abs(image).max():
        return None

    steps = pairwise(levels)

    def coarsen(_level: Level, _matrix: Any) -> Coarsening:
        fine, coarse = next(steps)
        P, R, matrix = (sp.csr_array(M, dtype=pencil.dtype) for M in (fine.P, fine.R, coarse.A))
        return Coarsening(P, R, scale * matrix, P)

    try:
        return multigrid_of(problem, shifted, shift, coarsen, "given", True, Watch(is_overdue))
    except NotDefiniteError:
        return None


def is_plain(level: Any) -> bool:
    smoothers = (getattr(level, name, None) for name in ("presmoother", "postsmoother"))
    names = [getattr(each, "__name__", "").removeprefix("block_") for each in smoothers]
    probe = np.cos(np.arange(level.A.shape[0]))
    restricted = level.R @ probe
    is_adjoint = abs(restricted - level.P.conj().T @ probe).max() <= SAME * abs(restricted).max()
    return bool(is_adjoint) and all(name in POINT_SMOOTHERS for name in names)
