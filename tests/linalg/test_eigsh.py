"""rcg.linalg.eigsh against LAPACK for its answers, and against SciPy for their form."""

import inspect

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as theirs
from numpy.testing import assert_allclose

from rcg.linalg import ArpackError, ArpackNoConvergence, eigsh

N = 60
WHICH = ["LM", "SM", "LA", "SA", "BE"]
STIFF = sp.diags([-1.0, np.linspace(2, 9, N), -1.0], [-1, 0, 1], shape=(N, N), format="csr")
MIXED = (STIFF - 5.3 * sp.identity(N)).tocsr()
MASS = sp.diags([0.2, 1.0, 0.2], [-1, 0, 1], shape=(N, N), format="csr")
RANKED = {
    "normal": lambda values, sigma: values if sigma is None else 1 / (values - sigma),
    "buckling": lambda values, sigma: values / (values - sigma),
    "cayley": lambda values, sigma: (values + sigma) / (values - sigma),
}


def wanted(values, k, which, sigma=None, mode="normal"):
    ranked = RANKED[mode](values, sigma)
    ordered = values[np.argsort(abs(ranked) if which[1] == "M" else ranked)]
    low = {"S": k, "L": 0, "B": k // 2}[which[0]]
    return np.sort(np.r_[ordered[:low], ordered[len(values) - k + low :]])


def check(A, M, pairs, expected, metric=None):
    values, vectors = pairs
    masses = vectors if M is None else M @ vectors
    assert_allclose(values, expected, rtol=1e-10, atol=1e-11)
    assert_allclose(A @ vectors, masses * values, atol=1e-10 * max(1, abs(values).max()))
    gram = vectors.T @ (masses if metric is None else metric @ vectors)
    assert_allclose(gram, np.eye(len(values)), atol=1e-9)


def test_signature_is_scipys():
    ours = inspect.signature(eigsh).parameters.values()
    wanted = [(p.name, p.default) for p in inspect.signature(theirs.eigsh).parameters.values()]
    assert [(p.name, p.default) for p in ours][: len(wanted)] == wanted


@pytest.mark.parametrize("which", WHICH)
@pytest.mark.parametrize(
    ("sigma", "mode"),
    [(None, "normal"), (0.7, "normal"), (-9, "normal"), (0.7, "cayley"), (-0.7, "cayley")],
)
def test_every_ordering(which, sigma, mode):
    spectrum = scipy.linalg.eigvalsh(MIXED.toarray(), MASS.toarray())
    pairs = eigsh(MIXED, 3, MASS, sigma, which, mode=mode)
    check(MIXED, MASS, pairs, wanted(spectrum, 3, which, sigma, mode))


@pytest.mark.parametrize("which", WHICH)
@pytest.mark.parametrize("sigma", [4.0, -2.0])
def test_buckling_with_an_indefinite_matrix(which, sigma):
    spectrum = 1 / scipy.linalg.eigvalsh(MIXED.toarray(), STIFF.toarray())
    inverse = np.linalg.inv((STIFF - sigma * MIXED).toarray()) if sigma > 0 else None
    pairs = eigsh(STIFF, 3, MIXED, sigma, which, OPinv=inverse, mode="buckling")
    check(STIFF, MIXED, pairs, wanted(spectrum, 3, which, sigma, "buckling"), metric=STIFF)


@pytest.mark.parametrize("has_inverse", [False, True])
@pytest.mark.parametrize(("sigma", "which"), [(1.01, "LA"), (49.9, "SA"), (50.95, "LA")])
def test_one_side_across_a_gap_or_round_the_end(sigma, which, has_inverse):
    spectrum = np.r_[np.linspace(0, 1, 20), np.linspace(50, 51, 20)]
    A, inverse = np.diag(spectrum), np.diag(1 / (spectrum - sigma)) if has_inverse else None
    pairs = eigsh(A, 3, sigma=sigma, which=which, OPinv=inverse)
    check(A, None, pairs, wanted(spectrum, 3, which, sigma))


def test_both_ends_of_one_eigenspace_are_orthogonal():
    check(np.eye(13), None, eigsh(np.eye(13), 6, which="BE"), np.ones(6))


@pytest.mark.parametrize("which", WHICH)
@pytest.mark.parametrize("sigma", [None, 0.7])
def test_order_without_vectors_is_scipys(which, sigma):
    call = {"sigma": sigma, "which": which, "return_eigenvectors": False, "v0": np.ones(N)}
    expected = theirs.eigsh(MIXED, 4, ncv=N, **call)
    values = eigsh(MIXED, 4, **call)
    if sigma is None and which != "BE":
        assert_allclose(values, expected, atol=1e-10)
    else:
        assert_allclose(values, np.sort(expected), atol=1e-10)


@pytest.mark.parametrize("dtype", [np.int32, np.float32, np.float64, np.complex64, np.complex128])
def test_dtypes_are_scipys(dtype):
    A = np.diag(np.arange(30)).astype(dtype)
    floating = A.astype(float) if dtype is np.int32 else A  # SciPy 1.11 refuses integers
    for ours, expected in zip(eigsh(A, 2), theirs.eigsh(floating, 2, v0=np.ones(30)), strict=True):
        assert (ours.dtype, ours.shape) == (expected.dtype, expected.shape)


def test_complex_input_puts_the_most_wanted_first():
    A = STIFF + sp.diags([0.5j, -0.5j], [-1, 1], shape=(N, N))
    highest = scipy.linalg.eigvalsh(A.toarray())[-3:]
    assert_allclose(eigsh(A, 3, which="LA")[0], highest[::-1])
    assert_allclose(eigsh(A, 3, which="LA", return_eigenvectors=False), highest)


def test_operators_with_an_inverse_of_the_mass():
    spectrum = scipy.linalg.eigvalsh(MIXED.toarray(), MASS.toarray())
    A, M, inverse = map(theirs.aslinearoperator, (MIXED, MASS, np.linalg.inv(MASS.toarray())))
    for which in WHICH:
        check(MIXED, MASS, eigsh(A, 2, M, which=which, Minv=inverse), wanted(spectrum, 2, which))


def test_a_limit_raises_scipys_exception_with_the_converged_pairs():
    diagonal = np.r_[-1e3, np.linspace(0, 1, 3000) ** 2]
    A = theirs.aslinearoperator(sp.diags(diagonal))
    A = theirs.LinearOperator(A.shape, A.matvec, dtype=float)
    with pytest.raises(theirs.ArpackNoConvergence, match="1/2 eigenvectors") as caught:
        eigsh(A, 2, which="SA", maxiter=1, ncv=3, tol=1e-8)
    assert ArpackNoConvergence is theirs.ArpackNoConvergence
    assert_allclose(caught.value.eigenvalues, [-1e3])
    assert caught.value.eigenvectors.shape == (3001, 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_one_pair_follows_its_start(sign):
    lowest = sign * scipy.linalg.eigh(STIFF.toarray())[1][:, :1]
    assert_allclose(eigsh(STIFF, 1, which="SA", v0=lowest)[1], lowest, atol=1e-10)


def test_too_many_pairs():
    with pytest.warns(RuntimeWarning, match="k >= N"):
        assert_allclose(eigsh(np.diag([3.0, 1, 2]), 5)[0], [1, 2, 3])
    with pytest.warns(RuntimeWarning, match="k >= N - 1"), pytest.raises(TypeError, match="sparse"):
        eigsh(sp.identity(3, dtype=complex), 2)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ({"k": 0}, ValueError, "k must"),
        ({"which": "LR"}, ValueError, "which must"),
        ({"sigma": 1, "mode": "other"}, ValueError, "unrecognized mode"),
        ({"sigma": 0, "mode": "buckling"}, ValueError, "must not be 0"),
        ({"sigma": np.nan}, ValueError, "finite"),
        ({"OPinv": MASS}, ValueError, "OPinv"),
        ({"Minv": MASS}, ValueError, "Minv"),
        ({"M": np.eye(3)}, ValueError, "wrong M dimensions"),
        ({"ncv": 6}, ValueError, "ncv"),
        ({"maxiter": 0}, ValueError, "maxiter"),
        ({"v0": np.ones(3)}, ValueError, "v0 must"),
        ({"v0": np.zeros(N)}, ArpackError, "zero"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        eigsh(STIFF, **call)


@pytest.mark.parametrize(("which", "part"), [("SR", slice(3)), ("LR", slice(-3, None))])
def test_complex_input_takes_the_orderings_by_real_part(which, part):
    A = MIXED + sp.diags([-0.3j, 0.3j], [-1, 1], shape=(N, N))
    values = eigsh(A, 3, which=which, return_eigenvectors=False)
    assert_allclose(np.sort(values), np.linalg.eigvalsh(A.toarray())[part], rtol=1e-10)
    with pytest.raises(ValueError, match="which must be"):
        eigsh(MIXED, 3, which=which)
