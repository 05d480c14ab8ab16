"""svds with center=True, against LAPACK on the centred matrix."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from rcg.linalg import svds


def counts(shape, dtype=float, mean=0.0):
    rng = np.random.default_rng(0)
    X = rng.poisson(0.3 * rng.random(shape[1]) * rng.random((shape[0], 1)), shape) + mean
    return (X * np.exp(1j * rng.random(shape)) if dtype is complex else X).astype(dtype)


def assert_triplets(triplets, X, which="LM", accuracy=1e-11):
    u, s, vh = triplets
    X = X.astype(np.result_type(X, float))
    X = X - X.mean(axis=0)
    values = np.linalg.svd(X, compute_uv=False)
    wanted, bound = (
        values[len(s) - 1 :: -1] if which == "LM" else values[: -len(s) - 1 : -1],
        accuracy * values[0],
    )
    np.testing.assert_allclose(s, wanted, rtol=0, atol=bound)
    np.testing.assert_allclose(X @ vh.conj().T, u * s, rtol=0, atol=bound)
    np.testing.assert_allclose(X.conj().T @ u, vh.conj().T * s, rtol=0, atol=bound)


@pytest.mark.parametrize("dtype", [float, np.float32, complex, int])
@pytest.mark.parametrize("shape", [(700, 200), (200, 700), (50, 20)])
@pytest.mark.parametrize(
    "form", [np.array, np.asfortranarray, sp.csr_array, sp.csc_matrix, aslinearoperator]
)
def test_each_form(form, shape, dtype):
    X = counts(shape, dtype)
    triplets = svds(form(X), 6, center=True)
    assert_triplets(triplets, X, accuracy=1e-5 if dtype is np.float32 else 1e-11)
    assert triplets[1].dtype == (np.float32 if dtype is np.float32 else float)


@pytest.mark.parametrize("shape", [(700, 200), (200, 700)])
@pytest.mark.parametrize(("mean", "accuracy"), [(0.3, 1e-11), (1e5, 1e-7)])
def test_large_means_cost_only_their_own_rounding(mean, accuracy, shape):
    X = counts(shape, mean=mean)
    assert_triplets(svds(X, 4, center=True), X, accuracy=accuracy)


@pytest.mark.parametrize("shape", [(300, 100), (100, 300)])
@pytest.mark.parametrize("form", [np.array, sp.csr_array, aslinearoperator])
def test_constant_columns_leave_zeros(form, shape):
    X = np.tile(np.random.default_rng(0).random(shape[1]), (shape[0], 1))
    u, s, vh = svds(form(X), 3, center=True)
    assert s.max() < 1e-14 * np.linalg.norm(X)
    np.testing.assert_allclose([u.T @ u, vh @ vh.T], [np.eye(3)] * 2, atol=1e-12)


def test_the_smallest_values():
    X = counts((3000, 340))
    assert_triplets(svds(sp.csr_array(X), 2, which="SM", center=True), X, "SM", 1e-9)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_single_precision_is_not_copied(form):
    X = form(counts((8000, 500), np.float32, mean=1))
    tracemalloc.start()
    svds(X, 2, center=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 8000 * 500
