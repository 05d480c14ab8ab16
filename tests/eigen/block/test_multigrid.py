"""Multigrid under a block and under the loop, against closed forms and LAPACK."""

import re
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import assert_eigenpairs, lapack
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.campaigns.methods import methods_reached
from benchmarks.problems import large_pencils, matrices
from rcg._eigen import costs, plan, session
from rcg._sparse import aggregation

pyamg = pytest.importorskip("pyamg")
GRID = matrices.grid_laplacian(13, 12, 11)
GRID_VALUES = matrices.grid_eigenvalues(13, 12, 11)


@pytest.fixture(autouse=True)
def without_lapack(monkeypatch):
    monkeypatch.setattr(plan, "MOST_DENSE_ROWS", 0)  # or it would rescue a slow run


def truss(*shape):
    """Springs along the edges and diagonals of a free lattice: six rigid motions."""
    points = np.indices(shape).reshape(3, -1).T
    first, second = np.nonzero(np.triu(abs(points[:, None] - points).max(axis=2) == 1))
    axes = points[second] - points[first]
    columns = 3 * np.c_[first, second][:, :, None] + np.arange(3)
    places = np.repeat(np.arange(len(axes)), 6), columns.ravel()
    stretch = sp.csr_array((np.stack([-axes, axes], axis=1).ravel() * 1.0, places))
    return sp.csr_array(stretch.T @ stretch)


@cache
def case(name):
    n, rng = GRID.shape[0], np.random.default_rng(0)
    elements = large_pencils.kronecker_sum(*map(large_pencils.linear_elements, (40, 37)))
    graph = matrices.neighbour_graph(1500)
    roots = sp.diags(graph.diagonal() ** -0.5)
    well = np.zeros(n)
    well[n // 2 + 70] = -5  # it binds a state that no coarse level sees
    A, B = {
        "grid": lambda: (GRID, None),
        "consistent mass": lambda: (elements.A, elements.B),
        "normalised graph": lambda: (roots @ graph @ roots, None),
        "parts and lone rows": lambda: (
            sp.block_diag([graph, 0 * sp.identity(2), truss(2, 2, 2)]),
            None,
        ),
        "free body": lambda: (truss(14, 6, 5), None),
        "negative potential": lambda: (GRID - sp.diags(3 + rng.random(n)), None),
        "narrow well": lambda: (GRID + sp.diags(well), None),
        "rough low modes": lambda: (sp.identity(n) + (6 * sp.identity(n) - GRID) / 5, None),
        "complex": lambda: (matrices.with_phases(GRID), None),
        "copies": lambda: (sp.block_diag([matrices.grid_laplacian(14, 14)] * 7), None),
        "huge entries": lambda: (1e120 * GRID, 1e-90 * sp.diags(1 + rng.random(n))),
    }[name]()
    return sp.csr_array(A), B, lapack(A, B)


@pytest.mark.parametrize("k", [1, 12])
@pytest.mark.parametrize(
    "name",
    [
        *("grid", "consistent mass", "normalised graph", "parts and lone rows", "free body"),
        *("negative potential", "narrow well", "complex", "copies", "huge entries"),
        "rough low modes",
    ],
)
def test_it_needs_no_hints(name, k):
    A, B, values = case(name)
    result = rcg.eigenpairs(A, k, B=B, preconditioner="multigrid")
    assert_eigenpairs(result, values[:k], A, B)
    assert result.method == ("cg" if k == 1 else "jacobi-davidson")
    assert result.preconditioner == "multigrid"


def test_the_highest_pairs_and_constraints():
    highest = rcg.eigenpairs(GRID, 5, largest=True, preconditioner="multigrid")
    assert_eigenpairs(highest, GRID_VALUES[:-6:-1], GRID)
    Y = np.random.default_rng(0).standard_normal((GRID.shape[0], 2))
    Z = np.linalg.qr(Y, "complete")[0][:, 2:]
    result = rcg.eigenpairs(GRID, 4, orthogonal_to=Y, preconditioner="multigrid")
    assert result.method == "jacobi-davidson"
    assert result.eigenvalues == pytest.approx(lapack(Z.T @ (GRID @ Z))[:4], rel=1e-10)


def test_a_start_that_lacks_the_lowest_pair():
    x0 = rcg.eigenpairs(GRID, 5).x[:, 1:]
    result = rcg.eigenpairs(GRID, 4, x0=x0, preconditioner="multigrid")
    assert_eigenpairs(result, GRID_VALUES[:4], GRID)


@pytest.mark.parametrize("k", [1, 6])
def test_the_work_hardly_grows_with_the_grid(k):
    small, large = (
        rcg.eigenpairs(matrices.grid_laplacian(side, side + 3), k, preconditioner="multigrid")
        for side in (50, 300)
    )
    assert large.eigenvalues == pytest.approx(matrices.grid_eigenvalues(300, 303)[:k], rel=1e-10)
    assert large.nmatvec < 2 * small.nmatvec


@pytest.mark.parametrize("k", [1, 4])
def test_ritz_vectors_mend_a_wrong_near_null_space(k, capsys, monkeypatch):
    A = matrices.with_phases(matrices.grid_laplacian(150, 140))
    result = rcg.eigenpairs(A, k, preconditioner="multigrid", disp=True)
    assert_eigenpairs(result, matrices.grid_eigenvalues(150, 140)[:k], A)
    assert capsys.readouterr().out.count("multigrid: levels") == 2
    monkeypatch.setattr(plan, "REBUILD_GAIN", 0)
    assert result.nmatvec < 0.7 * rcg.eigenpairs(A, k, preconditioner="multigrid").nmatvec


def test_auto_takes_it_for_a_large_solid_and_not_without_pyamg(monkeypatch):
    shape = 52, 50, 48
    A, wanted = matrices.grid_laplacian(*shape), matrices.grid_eigenvalues(*shape)[:4]
    assert_eigenpairs(result := rcg.eigenpairs(A, 4), wanted, A)
    assert result.preconditioner == "multigrid"
    monkeypatch.setattr(aggregation, "is_available", lambda: False)
    assert_eigenpairs(result := rcg.eigenpairs(A, 4), wanted, A)
    assert result.preconditioner != "multigrid"
    with pytest.raises(ImportError, match="needs PyAMG"):
        rcg.eigenpairs(A, 4, preconditioner="multigrid")


def test_a_factor_takes_over_where_it_disappoints(monkeypatch):
    monkeypatch.setattr(costs, "multigrid_work", lambda *_: 1e6)  # a wrong first guess
    plate = matrices.grid_laplacian(90, 80) @ matrices.grid_laplacian(90, 80)
    with methods_reached() as methods:
        result = rcg.eigenpairs(plate, 5)
    assert_eigenpairs(result, matrices.grid_eigenvalues(90, 80)[:5] ** 2, plate)
    assert methods == ["jacobi-davidson, multigrid", "shift-invert, cholesky"]


@pytest.mark.parametrize("k", [1, 5])
@pytest.mark.parametrize("shift", [0, -0.1])
@pytest.mark.parametrize("build", ["smoothed_aggregation_solver", "ruge_stuben_solver"])
def test_a_given_hierarchy_gets_the_compiled_cycle(build, shift, k, monkeypatch):
    hierarchy = getattr(pyamg, build)(sp.csr_matrix(GRID - shift * sp.identity(GRID.shape[0])))
    cycles, solve = [], hierarchy.solve
    monkeypatch.setattr(hierarchy, "solve", lambda *a, **b: cycles.append(1) or solve(*a, **b))
    result = rcg.eigenpairs(GRID, k, preconditioner=hierarchy)
    assert_eigenpairs(result, GRID_VALUES[:k], GRID)
    assert result.preconditioner == "given"
    assert len(cycles) < 5  # only the probes of any given preconditioner


@pytest.mark.parametrize("dtype", [np.float32, np.int32])
def test_a_given_prolongator_may_have_any_type(dtype):
    hierarchy = pyamg.smoothed_aggregation_solver(sp.csr_matrix(GRID), keep=True)
    for fine, coarse in pairwise(hierarchy.levels):
        fine.P = fine.AggOp.astype(dtype)
        fine.R, coarse.A = fine.P.T.tocsr(), sp.csr_array(fine.P.T @ fine.A @ fine.P)
    result = rcg.eigenpairs(GRID, 3, preconditioner=hierarchy)
    assert_eigenpairs(result, GRID_VALUES[:3], GRID)
    assert result.method == "jacobi-davidson"


@pytest.mark.parametrize("kind", ["another smoother", "another matrix"])
def test_any_other_hierarchy_keeps_its_own_cycle(kind):
    smoother = "schwarz" if kind == "another smoother" else "jacobi"
    matrix = sp.csr_matrix(GRID * (1 + (kind == "another matrix")))
    hierarchy = pyamg.smoothed_aggregation_solver(
        matrix, presmoother=smoother, postsmoother=smoother
    )
    result = rcg.eigenpairs(GRID, 3, preconditioner=hierarchy)
    assert_eigenpairs(result, GRID_VALUES[:3], GRID)
    assert (result.method, result.preconditioner) == ("davidson", "given")


@pytest.mark.parametrize("k", [1, 4])
def test_neither_threads_nor_the_global_random_state_change_a_bit(k):
    A, results = matrices.grid_laplacian(120, 110), []
    for workers in (1, 2):
        np.random.seed(workers)  # noqa: NPY002
        results.append(rcg.eigenpairs(A, k, preconditioner="multigrid", workers=workers))
        assert np.random.rand() == np.random.RandomState(workers).rand()  # noqa: NPY002
    np.testing.assert_equal(*map(dict, results))


@pytest.mark.parametrize(
    ("A", "options", "words"),
    [
        (GRID.toarray(), {}, "sparse matrices"),
        (aslinearoperator(GRID), {}, "sparse matrices"),
        (GRID, {"near": 3.0}, "lowest or highest"),
    ],
)
def test_what_it_cannot_serve_is_refused(A, options, words):
    with pytest.raises(ValueError, match=words):
        rcg.eigenpairs(A, 3, preconditioner="multigrid", **options)


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("limit", [{"maxtime": 1e-9}, {"maxiter": 1}])
def test_an_early_stop_returns_true_pairs(limit, k):
    result = rcg.eigenpairs(GRID, k, preconditioner="multigrid", **limit)
    assert not result.success
    residuals = GRID @ result.x - result.x * result.eigenvalues
    np.testing.assert_allclose(result.jac, 2 * residuals, atol=1e-12)


@pytest.mark.parametrize("k", [1, 6])
@pytest.mark.parametrize("preconditioner", ["multigrid", "diagonal"])
def test_a_long_run_tells_its_progress(preconditioner, k, capsys, monkeypatch):
    monkeypatch.setattr(session, "LONG_SECONDS", 0)
    states, A = [], matrices.grid_laplacian(60, 50)

    def callback(intermediate_result):
        states.append(intermediate_result)

    rcg.eigenpairs(A, k, preconditioner=preconditioner, callback=callback, disp=True)
    shares = [state.progress for state in states]
    assert shares == sorted(shares)
    assert 0 <= shares[0] < 0.5 < 0.9 < shares[-1] <= 1
    assert states[0].nconverged == 0
    if k > 1:
        assert states[-1].nconverged == k
        assert re.search(
            r"progress: .*, 0 of 6 pairs done, about \d+ s left", capsys.readouterr().out
        )
