"""Asymmetry from rounding or an inexact product is accepted. Any other gets advice that fits."""

import re
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg

import rcg
from benchmarks.problems.matrices import (
    random_hermitian,
    second_difference,
    second_difference_eigenvalues,
)
from rcg._operators.linear_solvers import solve_iteratively

FORMS = [np.array, np.asfortranarray, sp.csr_array, sp.csc_matrix]
POINTS = np.random.default_rng(0).normal(size=(300, 3))


def weights(n=150):
    W = abs(random_hermitian(n))
    return np.where(np.median(W) < W, W, 0)


def promoted_laplacian():
    W = weights().astype(np.float32)
    roots = W.sum(axis=1) ** -0.5
    return np.eye(len(W)) - roots[:, None] * W * roots


def isomap_kernel():
    manifold = pytest.importorskip("sklearn.manifold")
    centerer = pytest.importorskip("sklearn.preprocessing").KernelCenterer()
    distances = manifold.Isomap(n_neighbors=10).fit(POINTS.astype(np.float32)).dist_matrix_
    return centerer.fit_transform(-0.5 * distances.astype(np.float32) ** 2)


def rbf_kernel():
    return pytest.importorskip("sklearn.metrics.pairwise").rbf_kernel(POINTS / 4 + 3, gamma=100)


def graded_complex():
    scales = np.geomspace(1e-2, 1e2, 140)
    noise = 1 + 1e-7 * np.random.default_rng(1).normal(size=(140, 140))
    return scales[:, None] * random_hermitian(140, dtype=complex) * scales * noise


@pytest.mark.parametrize("make", [promoted_laplacian, isomap_kernel, rbf_kernel, graded_complex])
@pytest.mark.parametrize("form", FORMS[1:])
def test_the_hermitian_part_is_solved(make, form):
    A = make()
    given, wide = form(A), A.astype(np.result_type(A, float))
    part = (wide + wide.conj().T) / 2
    result = rcg.eigenpairs(given, 2, largest=True)
    wanted = np.linalg.eigvalsh(part)[:-3:-1]
    assert result.success
    np.testing.assert_allclose(result.eigenvalues, wanted, rtol=1e-12)
    residuals = part @ result.x - result.x * result.eigenvalues
    assert np.linalg.norm(residuals) < 1e-11 * wanted[0]
    np.testing.assert_array_equal(sp.csr_array(given).toarray(), A)


def test_double_rounding_needs_no_copy():
    scales = np.geomspace(1, 1e4, 600)
    A = scales[:, None] * random_hermitian(600) * scales
    assert not np.array_equal(A, A.T)
    tracemalloc.start()
    try:
        rcg.eigenpairs(A, maxiter=2)
        assert tracemalloc.get_traced_memory()[1] < A.nbytes / 4
    finally:
        tracemalloc.stop()


def test_an_operator_with_entries_that_were_singles():
    result = rcg.minimize_sphere(aslinearoperator(promoted_laplacian()))
    assert result.success
    assert result.fun == pytest.approx(0, abs=1e-6)


def forward_differences(gradient, x, step):
    def product(v):
        return (gradient(x + step * v) - gradient(x)) / step

    return LinearOperator((len(x), len(x)), product, dtype=float)


@pytest.mark.parametrize("step", [1e-9, 1e-7, 1e-5])
@pytest.mark.parametrize("n", [40, 300])
def test_hessian_products_by_forward_differences(step, n):
    x, A = np.linspace(0, 1, n), second_difference(n)
    result = rcg.eigenpairs(forward_differences(lambda y: A @ y + y**3, x, step), 2)
    assert result.success
    wanted = np.linalg.eigvalsh(A.toarray() + np.diag(3 * x**2))[:2]
    np.testing.assert_allclose(result.eigenvalues, wanted, atol=10 * step + 1e-14 / step)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
def test_an_inner_solve(tolerance):
    n = 60
    A = second_difference(n).toarray() + np.diag(np.linspace(0.5, 9, n))

    def solve(v):
        return solve_iteratively(cg, A, v, tolerance)[0]

    result = rcg.eigenpairs(LinearOperator((n, n), solve, dtype=float), 2, largest=True)
    assert result.success
    wanted = 1 / np.linalg.eigvalsh(A)[:2]
    np.testing.assert_allclose(result.eigenvalues, wanted, rtol=100 * tolerance)


@pytest.mark.parametrize(
    ("product", "cause"),
    [(np.tanh, "not linear"), (lambda v: v + 1e-4 * np.roll(v, 1), "not symmetric.*eigs")],
)
def test_operators_that_are_refused(product, cause):
    with pytest.raises(ValueError, match=cause):
        rcg.minimize_sphere(LinearOperator((20, 20), product, dtype=float))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("diagonal", [1, 0])
def test_the_cure_for_dirichlet_rows_works(form, diagonal):
    A = second_difference(21).toarray()
    A[[0, -1]] = diagonal * np.eye(21)[[0, -1]]
    names = {"A": form(A), "np": np}
    with pytest.raises(ValueError, match="Dirichlet rows") as caught:
        rcg.minimize_sphere(names["A"])
    statement, expression = re.findall("`(.*?)`", str(caught.value))
    exec(statement, names)
    result = rcg.minimize_sphere(eval(expression, names))
    assert result.fun == pytest.approx(second_difference_eigenvalues(19)[0])


@pytest.mark.parametrize("form", FORMS)
def test_advice_fits_the_cause(form):
    W = weights()
    walk = W / W.sum(axis=1, keepdims=True)
    for A, advice in [
        (walk, "row-normalised"),
        (np.eye(len(W)) - walk, "row-normalised"),
        (W / np.arange(1, len(W) + 1)[:, None], "pass K with the mass matrix M"),
        (np.tril(W), "one triangle"),
        (W * (1 + 0.1j), "complex symmetric"),
        (W + 1e-3 * np.triu(W), "For its eigenvalues, use scipy.sparse.linalg.eigs"),
    ]:
        with pytest.raises(ValueError, match=advice):
            rcg.minimize_sphere(form(A))
