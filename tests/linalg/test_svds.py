"""Singular triplets, against matrices built from their singular values, and LAPACK."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, aslinearoperator

from rcg._eigen.targets import singular
from rcg.linalg import svds

N = 150
FORMS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "csr": sp.csr_array,
    "csc": sp.csc_matrix,
    "coo": sp.coo_array,
    "operator": aslinearoperator,
}
SPECTRA = {
    "graded": 0.03 ** np.arange(N),
    "cliff": np.r_[1, 1e-9 * 0.9 ** np.arange(N - 1)],
    "rank three": np.r_[3, 2, 1, np.zeros(N - 3)],
    "repeated": np.r_[np.full(6, 2), 0.9 ** np.arange(N - 6)],
    "equal": np.ones(N),
    "zero": np.zeros(N),
}


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(singular, "MOST_DENSE_ENTRIES", 0)


def with_values(values, rows=N + 23, dtype=float):
    rng = np.random.default_rng(0)

    def frame(length):
        return np.linalg.qr(rng.standard_normal((length, 2 * N)).view(dtype)[:, :N])[0]

    return frame(rows) * values @ frame(N).conj().T


def check(A, triplets, expected, bound):
    u, s, vh = triplets
    assert np.all(np.abs(s - np.sort(expected)) <= bound)
    assert np.all(np.linalg.norm(A @ vh.conj().T - u * s, axis=0) <= bound)
    assert np.all(np.linalg.norm(A.conj().T @ u - vh.conj().T * s, axis=0) <= bound)
    for columns in (u, vh.T):
        assert_allclose(columns.conj().T @ columns, np.eye(len(s)), atol=1e-12)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("is_wide", [False, True])
def test_every_form_and_shape(form, dtype, is_wide):
    values = 1 / np.arange(1, N + 1)
    A = with_values(values, dtype=dtype)
    A = A.T if is_wide else A
    before = A.copy()
    for k in (1, 5, 30):
        check(A, svds(FORMS[form](A), k), values[:k], 1e-12)
    assert_array_equal(A, before)


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize(("form", "dtype"), [("rows", float), ("operator", complex)])
def test_largest_values_have_the_stated_accuracy(name, form, dtype):
    values = SPECTRA[name]
    A = with_values(values, dtype=dtype)
    check(A, svds(FORMS[form](A), 9), values[:9], 1e-10 * values[0])


@pytest.mark.parametrize(
    "lowest",
    [[0, 0, 0, 0.1], [1e-12, 1e-8, 1e-5, 1e-2], [0.1] * 4, [0.05, 0.1, 0.15, 0.2]],
    ids=str,
)
@pytest.mark.parametrize("form", ["rows", "csr", "operator"])
@pytest.mark.parametrize("rows", [N, N + 23])
@pytest.mark.usefixtures("as_if_large")
def test_smallest_values_have_the_stated_accuracy(lowest, form, rows):
    A = with_values(np.r_[lowest, np.linspace(0.3, 1, N - 4)], rows)
    bound = 1e-10 if form == "rows" else 1e-13 / np.maximum(lowest, 1e-7)
    check(A, svds(FORMS[form](A), 4, which="SM"), lowest, bound)


@pytest.mark.parametrize("which", ["LM", "SM"])
@pytest.mark.usefixtures("as_if_large")
def test_a_sparse_matrix_without_entries(which):
    A = sp.csr_array((N, 2 * N))
    check(A, svds(A, 3, which=which), np.zeros(3), 0)


@pytest.mark.parametrize("which", ["LM", "SM"])
@pytest.mark.usefixtures("as_if_large")
def test_differences_have_sines_for_values(which):
    A = sp.eye(N - 1, N, k=1) - sp.eye(N - 1, N)
    values = 2 * np.sin(np.pi * np.arange(1, N) / (2 * N))
    check(A, svds(A, 3, which=which), values[-3:] if which == "LM" else values[:3], 1e-10)


@pytest.mark.parametrize("form", ["csr", "operator"])
def test_crowded_smallest_values_of_a_modest_matrix(form):
    values = np.logspace(0, -9, N)
    A = with_values(values, dtype=complex).T
    check(A, svds(FORMS[form](A), 2, which="SM"), values[-2:], 1e-13)


def test_a_sparse_matrix_with_empty_and_long_rows():
    rng = np.random.default_rng(1)
    A = rng.random((1500, 200)) * (rng.random((1500, 200)) < rng.random((1500, 1)) ** 4)
    values = np.linalg.svd(A, compute_uv=False)
    check(A, svds(sp.csr_array(A), 20), values[:20], 1e-12 * values[0])


@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_squares_out_of_range(scale):
    values = 0.8 ** np.arange(N)
    s = svds(scale * with_values(values), 3, return_singular_vectors=False)
    assert_allclose(s, scale * values[2::-1], rtol=1e-12)


@pytest.mark.parametrize(
    ("given", "returned"), [("f4", "f4"), ("c8", "c8"), ("i8", "f8"), ("c16", "c16")]
)
def test_dtypes(given, returned):
    u, s, vh = svds(np.diag(np.arange(N)).astype(given), 2)
    assert u.dtype == vh.dtype == returned
    assert s.dtype == u.real.dtype
    assert_allclose(s, [N - 2, N - 1], rtol=1e-6)


def test_return_forms():
    A = with_values(0.8 ** np.arange(N))
    u, s, vh = svds(A, 2)
    np.testing.assert_equal(svds(A, 2, return_singular_vectors="u"), (u, s, None))
    np.testing.assert_equal(svds(A, 2, return_singular_vectors="vh"), (None, s, vh))
    assert_array_equal(svds(A, 2, return_singular_vectors=False), s)


@pytest.mark.parametrize("solver", ["arpack", "propack"])
@pytest.mark.parametrize("k", [1, 3])
def test_a_misleading_start_and_a_low_limit_do_no_harm(solver, k):
    A = sp.diags(np.arange(1.0, N + 1))
    found = svds(A, k, v0=np.eye(N)[0], maxiter=1, solver=solver)
    check(A, found, np.arange(N, N - k, -1), 1e-10)


@pytest.mark.parametrize("form", ["rows", "csr", "operator"])
@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_entries_must_be_finite(form, entry):
    A = np.eye(N)
    A[3, 4] = entry
    with pytest.raises(ValueError, match="must be finite"), np.errstate(all="ignore"):
        svds(FORMS[form](A))


def test_indices_must_be_in_range():
    A = sp.eye(N, format="csr")
    A.indices[5] = N
    with pytest.raises(ValueError, match="malformed"):
        svds(A)


def test_rmatvec_must_be_the_adjoint():
    A = with_values(np.ones(N), N)
    with pytest.raises(ValueError, match="not the adjoint"):
        svds(LinearOperator(A.shape, A.dot, A.dot))


def test_each_solver_reports_failure_as_scipy_does():
    A = sp.diags(2 - np.linspace(0, 1, 5000) ** 2)
    with pytest.raises(ArpackNoConvergence):
        svds(A, 1, maxiter=1)
    with pytest.raises(np.linalg.LinAlgError, match="did not converge"):
        svds(A, 1, maxiter=1, solver="propack")
    with pytest.warns(UserWarning, match="Exited"):
        svds(A, 1, maxiter=1, solver="lobpcg")


@pytest.mark.parametrize("dtype", ["f4", "c8"])
def test_an_operator_that_computes_in_single_precision(dtype):
    values = 0.5 ** np.arange(N)
    A = with_values(values, dtype=complex if dtype == "c8" else float).astype(dtype)
    operator = LinearOperator(
        A.shape, lambda x: A @ x.astype(dtype), lambda y: A.conj().T @ y.astype(dtype), dtype=dtype
    )
    assert_allclose(svds(operator, 14)[1], values[13::-1], atol=1e-5)


def test_truncated_svd_of_scikit_learn(monkeypatch):
    module = pytest.importorskip("sklearn.decomposition._truncated_svd")
    X = sp.csr_array(np.random.default_rng(0).poisson(0.1, (300, 200)).astype(float))
    model = module.TruncatedSVD(8, algorithm="arpack", random_state=0)
    expected = model.fit_transform(X), model.components_
    monkeypatch.setattr(module, "svds", svds)
    assert_allclose(model.fit_transform(X), expected[0], atol=1e-9)
    assert_allclose(model.components_, expected[1], atol=1e-9)
