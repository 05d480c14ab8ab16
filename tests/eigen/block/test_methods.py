"""Each way of growing the basis, on the spectra and options that could trip it."""

import re
from functools import cache

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from eigen_support import as_dense, assert_eigenpairs, lapack
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import (
    banded_mass,
    path_laplacian,
    random_definite,
    random_hermitian,
    with_phases,
)
from rcg._eigen import plan
from rcg._eigen.run import Run

LATTICE = matrices.anderson_lattice(6, 7, 6, disorder=1)
N = LATTICE.shape[0]
VALUES, VECTORS = np.linalg.eigh(LATTICE.toarray())

# The form of A and the preconditioner that lead to each method.
WAYS = {
    "chebyshev": (sp.csr_array, lambda n: "diagonal"),
    "shift-invert": (sp.csr_array, lambda n: "factor"),
    "lanczos, dense": (as_dense, lambda n: None),
    "lanczos, operator": (aslinearoperator, lambda n: None),
    "davidson": (aslinearoperator, lambda n: sp.diags(np.linspace(1, 1.2, n))),
}


@pytest.fixture(autouse=True)
def used(monkeypatch):
    """The methods that ran."""
    names, follow = set(), Run.follow
    monkeypatch.setattr(
        Run, "follow", lambda run, plan: names.add(plan.method) or follow(run, plan)
    )
    return names


@pytest.fixture(params=WAYS)
def way(request):
    return request.param


@pytest.fixture
def solve(way, used, monkeypatch):
    monkeypatch.setattr(plan, "MOST_DENSE_ROWS", 0)  # or LAPACK would rescue a slow run
    form, preconditioner = WAYS[way]

    def run(A, k, may_go_singly=False, **options):
        result = rcg.eigenpairs(form(A), k, preconditioner=preconditioner(A.shape[0]), **options)
        assert may_go_singly or "cg" not in used
        return result

    return run


@pytest.mark.parametrize("k", [2, 21])
@pytest.mark.parametrize("largest", [False, True])
@pytest.mark.parametrize("A", [LATTICE, with_phases(LATTICE)], ids=["real", "complex"])
def test_against_lapack(solve, way, used, A, largest, k):
    result = solve(A, k, largest=largest)
    residuals = A @ result.x - result.x * result.eigenvalues
    assert_eigenpairs(result, VALUES[:: -1 if largest else 1][:k], A)
    assert used == {way.partition(",")[0]}
    np.testing.assert_allclose(result.jac, 2 * residuals, atol=1e-13)
    np.testing.assert_allclose(result.residual_norms, np.linalg.norm(residuals, axis=0), atol=1e-13)


@pytest.mark.parametrize(
    "B",
    [banded_mass(N), with_phases(banded_mass(N)), sp.diags(np.geomspace(1e-2, 1e2, N))],
    ids=["banded", "complex", "graded"],
)
def test_a_mass(solve, B):
    wanted = 1 / lapack(B, LATTICE)[:-6:-1]
    assert_eigenpairs(solve(LATTICE, 5, B=B), wanted, LATTICE, B)


@cache
def awkward(name):
    def with_values(*lowest):
        values = np.r_[lowest, np.linspace(2, 5, N - len(lowest))]
        matrix = (VECTORS * values) @ VECTORS.T
        return (matrix + matrix.T) / 2

    A = {
        "components": lambda: sp.block_diag([path_laplacian(12 + j % 3) for j in range(19)]),
        "copies": lambda: sp.block_diag([matrices.grid_laplacian(5, 7)] * 7),
        "spins": lambda: matrices.heisenberg_ring(8),
        "ferromagnet": lambda: -matrices.heisenberg_ring(8),
        "cube": lambda: matrices.grid_laplacian(7, 7, 7),
        "cluster": lambda: with_values(0.5, 0.7, *(1 + 1e-7 * np.arange(24))),
        "two values": lambda: sp.diags(1.0 + (np.arange(N) >= 5)),
    }[name]()
    return sp.csr_array(A), lapack(A)


@pytest.mark.parametrize(
    ("name", "k"),
    [
        ("components", 6),
        ("components", 21),
        ("copies", 16),
        ("spins", 12),
        ("ferromagnet", 11),
        ("cube", 13),
        ("cluster", 5),
        ("two values", 8),
    ],
)
def test_no_copy_is_skipped_and_no_cluster_stalls(solve, name, k):
    A, values = awkward(name)
    assert_eigenpairs(solve(A, k, may_go_singly=name in ("spins", "two values")), values[:k], A)


def test_a_start_that_lacks_the_lowest_pair(solve):
    assert_eigenpairs(solve(LATTICE, 4, x0=VECTORS[:, 1:5]), VALUES[:4], LATTICE)


def test_a_start_that_is_short_or_dependent(solve):
    for x0 in (np.ones(N), np.ones((N, 4))):
        assert_eigenpairs(solve(LATTICE, 4, x0=x0, may_go_singly=x0.ndim > 1), VALUES[:4], LATTICE)


# With a factor, a cold run is too short for a start to save much of it.
without_a_factor = pytest.mark.parametrize("way", [way for way in WAYS if way != "shift-invert"])


@without_a_factor
def test_a_trusted_answer_costs_a_fraction_of_a_cold_run(solve):
    x0 = VECTORS[:, :6] @ random_definite(6)
    cold, warm = (
        solve(LATTICE, 6, gtol=1e-9),
        solve(LATTICE, 6, gtol=1e-9, x0=x0, escape_saddles=False),
    )
    np.testing.assert_allclose(warm.eigenvalues, VALUES[:6], rtol=1e-12)
    assert warm.nmatvec < cold.nmatvec / 2


@without_a_factor
def test_a_small_change_costs_a_fraction_of_a_cold_run(solve):
    A = sp.csr_array(LATTICE + sp.diags(1e-7 * np.cos(np.arange(N))))
    cold, warm = (
        solve(A, 6, gtol=1e-8),
        solve(A, 6, gtol=1e-8, x0=VECTORS[:, :6], escape_saddles=False),
    )
    assert warm.success
    np.testing.assert_allclose(warm.eigenvalues, lapack(A)[:6], rtol=1e-12)
    assert warm.nmatvec < 0.6 * cold.nmatvec


def test_orthogonal_to_eigenvectors(solve):
    result = solve(LATTICE, 4, orthogonal_to=VECTORS[:, [0, 2]])
    assert_eigenpairs(result, VALUES[[1, 3, 4, 5]], LATTICE)


@pytest.mark.parametrize("B", [None, banded_mass(N)], ids=["plain", "mass"])
def test_orthogonal_to_other_vectors(solve, B):
    Y, mass = random_hermitian(N)[:, :2], np.eye(N) if B is None else B.toarray()
    Z = scipy.linalg.null_space((mass @ Y).T)
    result = solve(LATTICE, 4, may_go_singly=True, orthogonal_to=Y, B=B)
    assert result.success
    np.testing.assert_allclose(result.eigenvalues, lapack(Z.T @ LATTICE @ Z, Z.T @ mass @ Z)[:4])
    np.testing.assert_allclose(Y.T @ mass @ result.x, 0, atol=1e-12)


@pytest.mark.parametrize("gtol", [1e-3, 1e-13])
def test_gtol_holds_for_each_pair(solve, gtol):
    result = solve(LATTICE, 5, gtol=gtol)
    residuals = LATTICE @ result.x - result.x * result.eigenvalues
    assert result.success
    assert 2 * np.linalg.norm(residuals, axis=0).max() <= gtol + 1e-14
    np.testing.assert_allclose(result.eigenvalues, VALUES[:5], atol=gtol)


@pytest.mark.parametrize("way", [way for way in WAYS if way != "davidson"])
def test_a_gtol_below_rounding_is_not_a_success(solve):
    with pytest.warns(rcg.ConvergenceWarning):
        result = solve(LATTICE, 3, gtol=1e-25, may_go_singly=True)
    assert result.status == rcg.Status.LINE_SEARCH_FAILED
    np.testing.assert_allclose(result.eigenvalues, VALUES[:3], rtol=1e-12)


@pytest.mark.parametrize(
    ("limit", "status", "steps"),
    [
        ({"maxiter": 0}, rcg.Status.MAX_ITERATIONS, 0),
        ({"maxiter": 1}, rcg.Status.MAX_ITERATIONS, 1),
        ({"maxtime": 1e-9}, rcg.Status.MAX_TIME, 0),
        ({"callback": lambda x: next(iter(()))}, rcg.Status.CALLBACK, 1),
    ],
)
def test_an_early_stop_returns_k_true_ritz_pairs(solve, limit, status, steps):
    result = solve(LATTICE, 5, gtol=1e-25, **limit)
    X = result.eigenvectors
    assert (result.status, result.nit) == (status, steps)
    np.testing.assert_allclose(X.T @ X, np.eye(5), atol=1e-12)
    np.testing.assert_allclose(X.T @ LATTICE @ X, np.diag(result.eigenvalues), atol=1e-12)
    np.testing.assert_allclose(result.jac, 2 * (LATTICE @ X - X * result.eigenvalues), atol=1e-12)


def test_watching_a_run_does_not_change_it(solve, capsys):
    states, points = [], []

    def vandal(x):
        points.append(x.copy())
        x[:] = np.nan

    plain = solve(LATTICE, 4)
    watched = solve(
        LATTICE,
        4,
        history=True,
        callback=lambda intermediate_result: states.append(intermediate_result),
    )
    shown = solve(LATTICE, 4, callback=vandal, disp=True)
    for result in (watched, shown):
        np.testing.assert_array_equal(result.x, plain.x)
    assert [state.nit for state in states] == list(range(1, plain.nit + 1))
    assert {len(column) for column in watched.history.values()} == {plain.nit + 1}
    for state, x in zip(states, points, strict=True):
        values = np.einsum("ij,ij->j", x, LATTICE @ x)
        np.testing.assert_array_equal(state.x, x)
        np.testing.assert_allclose(state.jac, 2 * (LATTICE @ x - x * values), atol=1e-11)
        assert state.fun == pytest.approx(values.sum())
    printed = re.findall(r"pair \d of 4: (\S+)", capsys.readouterr().out)
    np.testing.assert_allclose(np.array(printed, float), VALUES[:4], rtol=1e-10)


@pytest.mark.parametrize("k", [30, 149, 150])
@pytest.mark.parametrize("form", [sp.csr_array, as_dense, aslinearoperator])
@pytest.mark.parametrize("B", [None, with_phases(banded_mass(150))], ids=["plain", "mass"])
def test_k_near_n_takes_one_step(k, form, B, used):
    A = matrices.grid_laplacian(5, 5, 6)
    result = rcg.eigenpairs(form(A), k, B=B)
    assert_eigenpairs(result, lapack(A, B)[:k], A, B)
    assert used == {"dense"}
    assert result.nit <= 1


def test_lapack_ends_a_small_run_that_crawls(used):
    A = matrices.grid_laplacian(200) @ matrices.grid_laplacian(200)
    result = rcg.eigenpairs(aslinearoperator(A), 3)
    assert_eigenpairs(result, matrices.grid_eigenvalues(200)[:3] ** 2, A)
    assert {"lanczos", "dense"} <= used
    assert result.nmatvec < 10 * 200


def test_a_run_changes_to_a_factor_on_the_way(used):
    A = sp.csr_array(matrices.grid_laplacian(3000) - 2 * sp.identity(3000))
    assert_eigenpairs(rcg.eigenpairs(A, 5), matrices.grid_eigenvalues(3000)[:5] - 2, A)
    assert used == {"chebyshev", "shift-invert"}


@pytest.mark.parametrize(
    "option", [{"beta": "dy"}, {"line_search": "weak-wolfe"}, {"textbook": True}]
)
def test_naming_the_method_runs_the_papers_loop(option, used):
    result = rcg.eigenpairs(LATTICE, 2, gtol=1e-5, **option)
    assert used == {"cg"}
    np.testing.assert_allclose(result.eigenvalues, VALUES[:2], rtol=1e-7)
