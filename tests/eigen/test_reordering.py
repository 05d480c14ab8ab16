"""Scattered rows are renumbered, and the caller sees nothing of it."""

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import assert_eigenpairs

import rcg
from benchmarks.problems import matrices
from rcg._eigen.reading import order
from rcg._sparse.locality import block_size, local_order, permuted, scatter
from rcg._sparse.terms import as_term

SHAPE = 90, 80
VALUES = matrices.grid_eigenvalues(*SHAPE)
SHUFFLE = np.random.default_rng(0).permutation(len(VALUES))
GRID = matrices.grid_laplacian(*SHAPE)[SHUFFLE][:, SHUFFLE]


@pytest.fixture
def reorderings(monkeypatch):
    calls = []
    monkeypatch.setattr(order, "CACHE_BYTES", 0)
    monkeypatch.setattr(order, "permuted", lambda *a: calls.append(1) or permuted(*a))
    return calls


@pytest.mark.parametrize("k", [1, 5])
@pytest.mark.parametrize("preconditioner", ["diagonal", "factor"])
@pytest.mark.parametrize("kind", ["plain", "complex", "graded mass"])
def test_pairs_and_callbacks_come_in_the_callers_order(kind, preconditioner, k, reorderings):
    A, B, states = matrices.with_phases(GRID) if kind == "complex" else GRID, None, []
    if kind == "graded mass":
        scales = sp.diags(2.0 ** -(SHUFFLE // 600))
        A, B = sp.csr_array(scales @ A @ scales), sp.csr_array(scales @ scales)
    result = rcg.eigenpairs(
        A, k, B=B, preconditioner=preconditioner, certify=True, callback=states.append
    )
    assert reorderings
    assert result.certified
    assert_eigenpairs(result, VALUES[:k], A, B)
    mass_x = result.x if B is None else B @ result.x
    assert abs(np.sum(states[-1].conj() * mass_x, axis=0)) == pytest.approx(1, abs=1e-6)
    np.testing.assert_allclose(
        result.jac, 2 * (A @ result.x - mass_x * result.eigenvalues), atol=1e-12
    )


def test_starts_constraints_and_other_targets(reorderings):
    lowest = rcg.eigenpairs(GRID, 3).x
    assert_eigenpairs(rcg.eigenpairs(GRID, 3, orthogonal_to=lowest), VALUES[3:6], GRID)
    assert rcg.minimize_sphere(GRID, lowest[:, 0], escape_saddles=False, gtol=1e-9).nit == 0
    assert_eigenpairs(rcg.eigenpairs(GRID, 3, largest=True), VALUES[:-4:-1], GRID)
    nearest = VALUES[np.argsort(abs(VALUES - 1.3))[:3]]
    assert_eigenpairs(rcg.eigenpairs(GRID, 3, near=1.3), nearest, GRID)
    assert len(reorderings) == 5


def test_only_an_order_that_helps_is_taken():
    rows = as_term(GRID)
    better = local_order(rows)
    assert (permuted(rows, better).as_scipy() != GRID[better][:, better]).nnz == 0
    assert scatter(permuted(rows, better)) < scatter(rows) / 5
    assert local_order(as_term(matrices.grid_laplacian(*SHAPE))) is None
    assert local_order(as_term(matrices.expander(50_000, 5))) is None


@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_the_nodes_of_a_vector_problem_are_found_and_kept_together(size):
    for scalar in (matrices.grid_laplacian(12, 10, 6), GRID):
        assert block_size(as_term(sp.kron(scalar, np.ones((size, size))))) == size
    if size < 6:  # a longer node is itself about a line of the cache
        big = matrices.grid_laplacian(300, 200)
        shuffle = np.random.default_rng(0).permutation(60_000)
        better = local_order(as_term(sp.kron(big[shuffle][:, shuffle], np.ones((size, size)))))
        assert np.all(np.diff(better.reshape(-1, size)) == 1)
