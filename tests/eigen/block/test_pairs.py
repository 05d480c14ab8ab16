"""Several pairs, mass matrices, complex matrices, constraints and preconditioners."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, spilu, splu

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import (
    diagonal,
    path_laplacian,
    random_definite,
    random_hermitian,
    second_difference,
    second_difference_eigenvalues,
)


def assert_pairs(result, wanted, A, B=None):
    X = result.eigenvectors
    BX = X if B is None else B @ X
    assert result.success
    np.testing.assert_allclose(result.eigenvalues, wanted, rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(X.conj().T @ BX, np.eye(len(wanted)), rtol=0, atol=1e-12)
    np.testing.assert_allclose(A @ X, BX * result.eigenvalues, atol=1e-9)


@pytest.mark.parametrize("k", [1, 4, 19, 20])
@pytest.mark.parametrize("largest", [False, True])
@pytest.mark.parametrize(
    "dtypes", [(float, None), (complex, None), (float, float), (complex, float), (float, complex)]
)
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sp.csc_array, aslinearoperator])
def test_against_lapack(k, largest, dtypes, form):
    A, B = random_hermitian(20, 0, dtypes[0]), dtypes[1] and random_definite(20, 1, dtypes[1])
    result = rcg.eigenpairs(form(A), k, largest=largest, B=None if B is None else form(B))
    assert_pairs(result, scipy.linalg.eigvalsh(A, B)[:: -1 if largest else 1][:k], A, B)
    assert result.fun == pytest.approx(result.eigenvalues.sum())


@pytest.mark.parametrize("k", [3, 4, 6, 12])
def test_triple_eigenvalues_of_a_cube(k):
    A = matrices.grid_laplacian(12, 12, 12)
    assert_pairs(rcg.eigenpairs(A, k), matrices.grid_eigenvalues(12, 12, 12)[:k], A)


def test_graph_of_several_components():
    A = sp.block_diag([path_laplacian(n) for n in (30, 20, 20, 7)] + [[[0]]], format="csr")
    assert_pairs(rcg.eigenpairs(A, 6), [0] * 5 + [4 * np.sin(np.pi / 60) ** 2], A)


def test_complex_lattice():
    A = matrices.magnetic_lattice(18)
    assert_pairs(rcg.eigenpairs(A, 4), np.linalg.eigvalsh(A.toarray())[:4], A)


@pytest.mark.parametrize("x0", [None, np.ones(34)])
def test_fiedler_vector(lowest, x0):
    networkx = pytest.importorskip("networkx")
    laplacian = networkx.laplacian_matrix(networkx.karate_club_graph())
    values, vectors = np.linalg.eigh(laplacian.toarray())
    result = lowest(laplacian, x0, orthogonal_to=np.ones(34))
    assert result.fun == pytest.approx(values[1], rel=1e-12)
    assert abs(result.x.ravel() @ vectors[:, 1]) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("massive", [False, True])
@pytest.mark.parametrize(
    "preconditioner", [None, np.diag(np.arange(1.0, 31)), sp.diags(np.arange(1.0, 31))]
)
def test_constraints_that_are_not_eigenvectors(dtype, massive, preconditioner):
    A, B = random_hermitian(30), random_definite(30, 1) if massive else np.eye(30)
    Y = random_hermitian(30, 2, dtype)[:, :3]
    Z = scipy.linalg.null_space((B @ Y).conj().T)
    wanted = scipy.linalg.eigvalsh(Z.conj().T @ A @ Z, Z.conj().T @ B @ Z)[:3]
    dependent = np.column_stack([Y, Y[:, 0] - Y[:, 1], np.zeros(30)])
    options = {
        "B": B if massive else None,
        "orthogonal_to": dependent,
        "preconditioner": preconditioner,
    }
    result = rcg.eigenpairs(A, 3, **options)
    assert result.success
    np.testing.assert_allclose(result.eigenvalues, wanted, rtol=1e-11)
    np.testing.assert_allclose(Y.conj().T @ B @ result.x, 0, atol=1e-13)
    assert result.residual_norms.max() < 1e-10
    assert rcg.minimize_sphere(A, **options).fun == pytest.approx(wanted[0], rel=1e-11)


def test_one_product_with_each_matrix_per_iteration():
    calls = {"A": 0, "B": 0}

    def counted(name, matrix):
        def multiply(vector):
            calls[name] += 1
            return matrix @ vector

        return LinearOperator(matrix.shape, multiply, dtype=float)

    A, B = counted("A", random_hermitian(80)), counted("B", random_definite(80, 1))
    result = rcg.minimize_sphere(A, B=B)
    assert result.nit > 50
    assert calls["B"] == calls["A"] == result.nmatvec <= result.nit + 6


@pytest.mark.parametrize("gtol", [1e-2, 1e-5, 1e-9])
def test_tolerance_holds_for_each_pair(gtol):
    A = matrices.grid_laplacian(8, 8, 8)
    for seed in range(5):
        result = rcg.eigenpairs(A, 11, gtol=gtol, rng=seed)
        assert result.success
        assert (
            2 * np.linalg.norm(A @ result.x - result.x * result.eigenvalues, axis=0).max() <= gtol
        )


@pytest.mark.parametrize(("maxiter", "beta"), [(0, None), (5, None), (0, "dy"), (150, "dy")])
@pytest.mark.parametrize("largest", [False, True])
def test_early_stop_gives_true_residuals(maxiter, beta, largest):
    A, B = 1e40 * random_hermitian(140), 1e-30 * random_definite(140, 1)
    options = {"maxiter": maxiter, "beta": beta, "history": True, "preconditioner": "diagonal"}
    result = rcg.eigenpairs(A, 5, B=B, largest=largest, **options)
    residuals = A @ result.x - B @ result.x * result.eigenvalues
    size = np.abs(A @ result.x).max()
    assert (result.status, result.nit) == (rcg.Status.MAX_ITERATIONS, maxiter)
    assert len(result.history["fun"]) == maxiter + 1
    np.testing.assert_allclose(result.jac, 2 * residuals, atol=1e-13 * size)
    np.testing.assert_allclose(
        result.residual_norms, np.linalg.norm(residuals, axis=0), atol=1e-13 * size
    )
    np.testing.assert_allclose(result.x.T @ B @ result.x, np.eye(5), atol=1e-12)


def test_warm_start_in_any_basis():
    A = random_hermitian(100)
    values, vectors = np.linalg.eigh(A)
    x0 = vectors[:, :4] @ random_definite(4)
    result = rcg.eigenpairs(A, 4, x0=x0, escape_saddles=False, gtol=1e-9)
    assert_pairs(result, values[:4], A)
    assert result.nit == 0


def test_preconditioners_as_users_have_them():
    A, wanted = matrices.grid_laplacian(40, 41), matrices.grid_eigenvalues(40, 41)[:3]
    exact, incomplete = splu(sp.csc_matrix(A)), spilu(sp.csc_matrix(A))
    plain = rcg.eigenpairs(A, 3, preconditioner=None)
    for preconditioner in (
        exact,
        exact.solve,
        incomplete.solve,
        LinearOperator(A.shape, incomplete.solve),
        lambda residual: list(1e-200 * exact.solve(residual)),
        np.linalg.inv(A.toarray()),
    ):
        result = rcg.eigenpairs(A, 3, preconditioner=preconditioner)
        assert_pairs(result, wanted, A)
        assert result.nmatvec < plain.nmatvec / 4


@pytest.mark.parametrize("side", [100, 250, 500])
def test_multigrid_makes_the_work_independent_of_the_grid(side):
    pyamg = pytest.importorskip("pyamg")
    A = sp.csr_matrix(matrices.grid_laplacian(side, side))
    result = rcg.minimize_sphere(
        A, preconditioner=pyamg.smoothed_aggregation_solver(A).aspreconditioner()
    )
    assert result.success
    assert result.fun == pytest.approx(matrices.grid_eigenvalues(side, side)[0], rel=1e-10)
    assert result.nmatvec <= 60


@pytest.mark.parametrize("case", ["indefinite", "highest", "mass", "mass operator"])
def test_auto_serves_a_widely_spread_diagonal(case):
    spread = sp.diags(np.geomspace(1, 1e5, 300))
    A = sp.csr_array(spread + 0.3 * sp.diags([1.0, 1.0], [-1, 1], shape=(300, 300)))
    B = sp.diags(1 + np.arange(300) % 3.0) if "mass" in case else None
    A = {"indefinite": A - 500 * sp.identity(300), "highest": -A}.get(case, A)
    values = scipy.linalg.eigvalsh(A.toarray(), None if B is None else B.toarray())
    options = {"B": aslinearoperator(B) if "operator" in case else B, "largest": case == "highest"}
    result = rcg.eigenpairs(A, 2, **options)
    np.testing.assert_allclose(
        result.eigenvalues, values[::-1][:2] if case == "highest" else values[:2]
    )
    assert rcg.eigenpairs(A, 2, preconditioner=None, **options).nmatvec > 2 * result.nmatvec


def test_callback_sees_all_columns_and_can_stop_between_pairs():
    first_pair_steps = rcg.minimize_sphere(diagonal(30), beta="dy").nit
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result.x.shape)
        if intermediate_result.nit == first_pair_steps:
            raise StopIteration

    result = rcg.eigenpairs(diagonal(30), 3, beta="dy", callback=callback)
    assert (result.status, result.nit) == (rcg.Status.CALLBACK, first_pair_steps)
    assert seen == [(30, 3)] * first_pair_steps
    assert result.eigenvalues[0] == pytest.approx(1)


@pytest.mark.parametrize("start", [None, np.arange(60.0)])
@pytest.mark.parametrize("way", ["constraints", "matrix", "operator"])
def test_deflating_by_hand_finds_a_repeated_eigenvalue(way, start):
    A, found = sp.block_diag([second_difference(20)] * 3).toarray(), np.empty((60, 0))
    for _ in range(3):
        deflated = A + 10 * found @ found.T
        if way == "constraints":
            result = rcg.minimize_sphere(A, start, orthogonal_to=found)
        else:
            result = rcg.minimize_sphere(
                deflated if way == "matrix" else aslinearoperator(deflated), start
            )
        assert result.fun == pytest.approx(second_difference_eigenvalues(20)[0])
        found = np.column_stack([found, result.x])


@pytest.mark.parametrize("largest", [False, True])
def test_a_huge_eigenvalue_does_not_spoil_the_small_ones(largest):
    values = np.array([1, 2, 3, 1e14]) * (-1 if largest else 1)
    np.testing.assert_allclose(
        rcg.eigenpairs(np.diag(values), 4, largest=largest).eigenvalues, values
    )
