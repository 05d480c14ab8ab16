"""The multigrid cycle by itself, against its definition in double precision."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from benchmarks.problems import matrices
from rcg._runtime.threads import block_pacer
from rcg._runtime.watch import Watch
from rcg._sparse.aggregation import Aggregation, Coarsening
from rcg._sparse.hierarchy import Hierarchy, NotDefiniteError

GRID = matrices.grid_laplacian(30, 29)


def aggregation(matrix, block=1):
    pytest.importorskip("pyamg")
    candidates = np.tile(np.eye(block, dtype=matrix.dtype), matrix.shape[0] // block)
    return Aggregation(candidates, block, Watch())


def by_threes(matrix, block):
    """This needs no PyAMG, and so tests the kernels on every platform."""
    rows = np.arange(matrix.shape[0], dtype=np.int32)
    P = sp.csr_array((np.ones(len(rows), matrix.dtype), (rows, rows // 3)))
    return lambda level, K: Coarsening(P, P.T, P.T @ K @ P, P)


def cycle_of(matrix, block=1, coarsening=aggregation):
    """The finest level, and each step of coarsening."""
    n, steps, coarsen = matrix.shape[0], [], coarsening(matrix, block)

    def recorded(*arguments):
        steps.append(coarsen(*arguments))
        return steps[-1]

    hierarchy = Hierarchy(
        sp.csr_array(matrix), np.ones(n), recorded, lambda: block_pacer(2, True), Watch()
    )
    return hierarchy.finish(0), steps


@pytest.mark.parametrize("coarsening", [aggregation, by_threes])
@pytest.mark.parametrize("count", [1, 3, 11])
@pytest.mark.parametrize(
    ("matrix", "block"),
    [
        (GRID, 1),
        (matrices.magnetic_lattice(26), 1),
        (sp.kron(matrices.grid_laplacian(20, 18), [[2.0, 1], [1, 2]]), 2),
    ],
    ids=["scalar", "complex", "blocks"],
)
def test_two_levels(matrix, block, count, coarsening):
    (level, [step]), K = cycle_of(matrix, block, coarsening), sp.csc_array(matrix)
    P, scaled = step.prolongator.tocsr(), sp.diags(level.scales**2 / level.top) @ K

    def smooth(error):  # W₂(1 − 2x)/5
        return error - scaled @ (4 * error - 16 / 5 * (scaled @ error))

    def correct(error):
        return error - P @ splu(sp.csc_array(P.conj().T @ K @ P)).solve(P.conj().T @ (K @ error))

    vectors = np.random.default_rng(0).standard_normal((count, K.shape[0])).astype(K.dtype)
    vectors *= np.geomspace(1e-100, 1e100, count)[:, None]
    exact = splu(K).solve(vectors.T)
    wanted = (exact - smooth(correct(smooth(exact)))).T
    level.apply(vectors)
    assert np.all(abs(vectors - wanted).max(axis=1) < 2e-3 * abs(wanted).max(axis=1))


@pytest.mark.parametrize(
    "matrix",
    [
        matrices.expander(900) + 0.01 * sp.identity(900),
        sp.diags(np.geomspace(1, 1e30, 900)),
        sp.bmat(
            [[1000 * sp.identity(1), -np.ones((1, 899))], [-np.ones((899, 1)), sp.identity(899)]]
        ),
    ],
    ids=["expander", "diagonal", "star"],
)
def test_it_is_definite_where_nothing_coarsens_well(matrix):
    level, roots = cycle_of(matrix)[0], np.sqrt(matrix.diagonal())
    inverse = np.diag(roots)
    level.apply(inverse)
    inverse *= roots
    np.testing.assert_allclose(inverse, inverse.T, atol=1e-5 * abs(inverse).max())
    assert np.linalg.eigvalsh(inverse)[0] > 0.1


def test_a_negative_eigenvalue_is_reported():
    with pytest.raises(NotDefiniteError):
        cycle_of(GRID - 0.1 * sp.identity(GRID.shape[0]))
