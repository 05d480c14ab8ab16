"""Steps in single precision change neither the answer nor, by much, the number of steps."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import random_hermitian
from rcg._eigen import solve as calls
from rcg._runtime import memory

GRID = matrices.grid_laplacian(21, 23)
MATRICES = {
    "dense": matrices.dense_gaussian(300),
    "dense, complex": np.asfortranarray(random_hermitian(260, 0, complex)),
    "dense, shifted": matrices.dense_gaussian(300) + 1e8 * np.eye(300),
    "grid": GRID,
    "disordered": matrices.anderson_lattice(20, 25, disorder=12),
    "graph": matrices.neighbour_graph(500),
    "magnetic": matrices.magnetic_lattice(20),
}


@pytest.fixture
def solve(monkeypatch):
    """Return a function that gives the result, with the share of its products that were single."""
    operators, prepare = [], calls.read_pencil

    def note(*arguments):
        prepared = prepare(*arguments)
        operators.append(prepared.matrix)
        return prepared

    def call(matrix, *start, **options):
        result = rcg.minimize_sphere(matrix, *start, **{"preconditioner": None, **options})
        if isinstance(matrix, np.ndarray) and operators[-1].single_bytes is None:
            pytest.skip("without vector registers, a dense matrix stays in double precision")
        result.share = operators[-1].single_products / result.nmatvec
        return result

    monkeypatch.setattr(calls, "read_pencil", note)
    return call


def assert_lowest(result, matrix):
    values = scipy.linalg.eigvalsh(matrix.toarray() if sp.issparse(matrix) else matrix)
    size = abs(values).max()
    assert result.success
    assert abs(result.fun - values[0]) <= 1e-13 * size
    assert abs(np.linalg.norm(result.x) - 1) <= 1e-14
    assert np.linalg.norm((matrix @ result.x - result.fun * result.x) / size) <= 2e-12


@pytest.mark.parametrize("name", MATRICES)
def test_full_accuracy_in_as_many_steps(solve, name):
    matrix = MATRICES[name]
    starts = np.random.default_rng(0).standard_normal((12, matrix.shape[0])).astype(matrix.dtype)
    results = [solve(matrix, start) for start in starts]
    assert_lowest(results[0], matrix)
    assert all(result.success and result.share > 1 / 3 for result in results)
    # An operator stays in double. Any one count can move by a tenth with the rounding.
    ratios = [
        result.nit / solve(aslinearoperator(matrix), start).nit
        for result, start in zip(results, starts, strict=True)
    ]
    assert np.median(ratios) <= 1.06


@pytest.mark.parametrize("name", ["dense", "disordered", "magnetic"])
@pytest.mark.parametrize("scale", [1e-200, 1e-17, 1e17, -1e200])
def test_any_scale(solve, name, scale):
    result = solve(scale * MATRICES[name])
    assert_lowest(result, scale * MATRICES[name])
    assert result.share > 0.5


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_weights(solve, unit):
    matrix = sp.csr_array(GRID + sp.diags(np.linspace(0, 30, GRID.shape[0]) ** 2 / 30))
    result = solve(matrix, preconditioner=sp.diags(unit / matrix.diagonal()))
    assert_lowest(result, matrix)
    assert result.share > 0.3


def test_hard_matrices_go_back_to_double(solve):
    rows = GRID.shape[0]
    shifted = GRID + 1e7 * sp.identity(rows)
    penalised = GRID + sp.diags(1e12 * (np.arange(rows) % 50 == 0))
    grades = sp.diags(np.logspace(0, 6, rows))
    line = matrices.grid_laplacian(130)
    for matrix in (shifted, penalised, grades @ GRID @ grades, line @ line):
        result = solve(matrix, preconditioner=sp.diags(1 / matrix.diagonal()))
        assert_lowest(result, matrix)
        assert result.share < 0.3


def test_where_it_is_not_used(solve, monkeypatch):
    assert solve(GRID, textbook=True, maxiter=50).share == 0
    assert solve(-matrices.dense_uniform(300)).share == 0  # too short a run to repay the copy
    large = matrices.grid_laplacian(400, 400)
    assert solve(large, maxiter=30).share > 0
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**6)
    assert solve(large, maxiter=30).share == 0


def test_a_run_that_is_cut_short_reports_true_values(solve):
    seen = []
    result = solve(
        GRID, maxiter=30, callback=lambda intermediate_result: seen.append(intermediate_result)
    )
    assert result.share > 0.5
    for state, error in [(result, 1e-14), *((state, 1e-5) for state in seen)]:
        gradient = 2 * (GRID @ state.x - state.fun * state.x)
        np.testing.assert_allclose(state.jac, gradient, rtol=0, atol=error)


@pytest.mark.parametrize("matrix", [MATRICES["dense"], matrices.magnetic_lattice(50)])
def test_any_thread_count_gives_the_same_bits(solve, matrix):
    results = [solve(matrix, workers=workers, maxiter=60) for workers in (1, 2, 3, None)]
    assert results[0].share > 0.5
    for result in results[1:]:
        np.testing.assert_array_equal(result.x, results[0].x)
