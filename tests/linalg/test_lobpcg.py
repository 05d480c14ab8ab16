"""rcg.linalg.lobpcg against closed forms."""

import inspect

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as theirs
from numpy.testing import assert_allclose, assert_array_equal

from rcg.linalg import lobpcg

N = 200
CHAIN = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(N, N), format="csr")
ANGLES = np.arange(1, N + 1) * np.pi / (N + 1)
SPECTRUM = 2 - 2 * np.cos(ANGLES)


def starts(k, n=N):
    return np.random.default_rng(0).standard_normal((n, k))


def test_signature_is_scipys():
    ours, wanted = (inspect.signature(f).parameters.values() for f in (lobpcg, theirs.lobpcg))
    assert [(p.name, p.default) for p in ours] == [(p.name, p.default) for p in wanted]


def test_default_is_the_highest_first_however_long_it_takes():
    X = starts(3)
    values, vectors = lobpcg(lambda columns: CHAIN @ columns[:, :], X, tol=1e-9)
    assert_allclose(values, SPECTRUM[:-4:-1])
    assert np.linalg.norm(CHAIN @ vectors - vectors * values, axis=0).max() <= 1e-9
    assert_array_equal(X, starts(3))


def test_a_negative_preconditioner_for_the_highest():
    solve = theirs.splu((CHAIN - 4 * sp.identity(N)).tocsc()).solve
    assert_allclose(lobpcg(CHAIN, starts(2), M=solve, tol=1e-9)[0], SPECTRUM[:-3:-1])


def test_mass_constraints_and_a_preconditioner():
    Y = np.sin(np.outer(np.arange(1, N + 1), ANGLES[:2]))
    solve = theirs.splu(CHAIN.tocsc()).solve
    values, vectors = lobpcg(CHAIN, starts(2), 2 * sp.identity(N), solve, Y, 1e-9, 20, False)
    assert_allclose(values, SPECTRUM[2:4] / 2)
    assert_allclose(Y.T @ vectors, 0, atol=1e-10)


@pytest.mark.parametrize("k", [1, 3])
def test_histories_run_from_the_start_to_the_result(k):
    X = starts(k)
    values, _, lambdas, norms = lobpcg(
        CHAIN, X, largest=False, tol=1e-8, retLambdaHistory=True, retResidualNormsHistory=True
    )
    Q = np.linalg.qr(X)[0]
    assert isinstance(lambdas, list)
    assert np.shape(lambdas) == np.shape(norms) == (len(norms), k)[: 1 + (k > 1)]
    assert len(norms) > 2
    assert_allclose(lambdas[0], np.linalg.eigvalsh(Q.T @ CHAIN @ Q))
    assert_allclose(lambdas[-1], values)
    assert np.max(norms[-1]) <= 1e-8 < np.min(norms[0])


def test_a_missed_tolerance_warns():
    with pytest.warns(UserWarning, match="not reaching the requested tolerance"):
        lobpcg(lambda columns: CHAIN @ columns, starts(1), maxiter=1)


def test_a_small_problem_is_solved_densely():
    with pytest.warns(UserWarning, match="The problem size"):
        values, _ = lobpcg(sp.diags([1.0, 4, 2, 3]), starts(2, 4))
    assert_allclose(values, [4, 3])


def test_single_precision_stays_single():
    values, vectors = lobpcg(CHAIN.astype("f"), starts(2).astype("f"))
    assert values.dtype == vectors.dtype == np.float32


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"X": None}, "cannot be None"),
        ({"X": np.ones(N)}, "rank-2"),
        ({"X": np.ones((N, 2))}, "dependent initial"),
        ({"X": starts(2), "Y": np.ones((N, 2))}, "dependent constraints"),
        ({"X": starts(2), "B": lambda columns: columns[1:]}, "B returned shape"),
        ({"X": starts(2, 50)}, "X has 50 rows"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        lobpcg(CHAIN, **call)
