"""Spectra in which a pair is easily missed, or a locked one found again."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import rcg
from benchmarks.problems.small_eigenproblems import in_single_precision

forms = pytest.mark.parametrize("form", [sp.csr_array, aslinearoperator])


def lone_outlier(n, outlier):
    return sp.diags(np.where(np.arange(n) == n // 3, outlier, 1.0), format="csr")


@pytest.mark.parametrize(("n", "k", "outlier"), [(10**6, 1, 0.999), (10**5, 2, 0.9997)])
def test_an_outlier_of_a_single_precision_operator(n, k, outlier):
    result = rcg.eigenpairs(in_single_precision(lone_outlier(n, outlier)), k)
    assert result.success
    assert result.eigenvalues == pytest.approx([outlier, 1][:k], abs=1e-5)


@forms
@pytest.mark.parametrize(("k", "outlier"), [(1, 0.999), (2, 0.999), (1, 1.001)])
def test_a_random_start_that_already_meets_gtol(form, k, outlier):
    A = form(lone_outlier(10**5, outlier))
    result = rcg.eigenpairs(A, k, largest=outlier > 1, gtol=3e-5)
    assert result.success
    assert result.eigenvalues == pytest.approx([outlier, 1][:k], abs=1e-5)


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
@pytest.mark.parametrize(("rows", "k", "count"), [(40, 10, 150), (40, 1, 10), (400, 5, 20)])
def test_gram_matrices_with_a_dominant_value(form, rows, k, count):
    for seed in range(count):
        data = np.random.default_rng(seed).integers(2, size=(rows, 40)).astype(float)
        A = data.T @ data
        result = rcg.eigenpairs(form(A), k, largest=True)
        assert result.success
        assert result.eigenvalues == pytest.approx(np.linalg.eigvalsh(A)[::-1][:k], rel=1e-9)


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
@pytest.mark.parametrize(("n", "k"), [(300, 1), (300, 3), (60, 1), (60, 5)])
def test_a_singular_covariance_of_unequal_scales(form, n, k):
    for seed in range(2):
        rng = np.random.default_rng(seed)
        A = np.cov(rng.standard_normal((n // 2, n)) * rng.lognormal(0, 1.5, n), rowvar=False)
        result = rcg.eigenpairs(form(A), k)
        assert result.success
        assert np.abs(result.eigenvalues).max() < 1e-13 * np.trace(A)
        assert result.x.T @ result.x == pytest.approx(np.eye(k), abs=1e-12)


@pytest.mark.parametrize("step", [1e-7, 1e-9])
def test_a_hessian_by_differences_errs_by_a_share_of_its_norm(step):
    x = np.r_[0.2, 0.6, np.linspace(1, 2, 498)]
    hessian = LinearOperator((500, 500), lambda v: ((x + step * v) ** 3 - x**3) / step, dtype=float)
    result = rcg.eigenpairs(hessian, 2)
    assert result.success
    np.testing.assert_allclose(result.eigenvalues, 3 * x[:2] ** 2, atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_preconditioner_that_leads_the_second_look_to_an_inner_pair(seed):
    rng = np.random.default_rng(seed)
    values, start = np.sort(rng.standard_normal(160)), rng.standard_normal((160, 2))
    start[0] = 0
    A, inverse = (aslinearoperator(np.diag(d)) for d in (values, 1 / (values - values[8] - 1e-4)))
    result = rcg.eigenpairs(A, 2, x0=start, preconditioner=inverse)
    assert result.success
    assert result.eigenvalues == pytest.approx(values[:2], abs=1e-10)
