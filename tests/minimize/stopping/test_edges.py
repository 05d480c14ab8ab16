"""Minima and starts near the edge of a manifold, where its metric hides the gradient."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

OPTIONS = pytest.mark.parametrize("options", [{}, {"escape_saddles": False}], ids=str)


def distance_to(T):
    return {"fun": lambda x: np.sum(np.abs(x - T) ** 2), "jac": lambda x: 2 * (x - T)}


def factorisation(D, ridge=0):
    def fun(x):
        L, R = x
        E = L @ R.T - D
        value = np.sum(E**2) + ridge * (np.sum(L**2) + np.sum(R**2))
        return value, (2 * (E @ R + ridge * L), 2 * (E.T @ L + ridge * R))

    return {"fun": fun, "jac": True}


def least_squares(A, b):
    return {"fun": lambda x: np.sum((A @ x - b) ** 2), "jac": lambda x: 2 * A.T @ (A @ x - b)}


def assert_minimum(result, value, tolerance=1e-8):
    assert result.success, result.message
    assert result.fun == pytest.approx(value, rel=tolerance, abs=tolerance)


@OPTIONS
@pytest.mark.parametrize("diagonal", [[3, 2, 1, 0, 0], [1, 0, 0], [5, -1, 0, 0]], ids=str)
def test_factors_of_full_rank_for_a_singular_matrix(diagonal, options):
    n, cost = len(diagonal), factorisation(np.diag(diagonal))
    assert_minimum(rcg.minimize(x0=None, manifold=m.FixedRank(n, n, n), **cost, **options), 0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("ridge", "noise"), [(0.1, 0.01), (0, 0)])
def test_a_rank_that_was_guessed_too_high(seed, ridge, noise):
    rng, manifold = np.random.default_rng(seed), m.FixedRank(20, 15, 4)
    D = rng.standard_normal((20, 2)) @ rng.standard_normal((2, 15))
    D += noise * rng.standard_normal(D.shape)
    shrunk = np.maximum(np.linalg.svd(D, compute_uv=False)[:4] - ridge, 0)
    x0 = manifold.random_point(rng)
    result = rcg.minimize(x0=x0, manifold=manifold, **factorisation(D, ridge))
    assert_minimum(result, np.sum(D**2) - shrunk @ shrunk)
    L, R = result.x
    assert_allclose(np.linalg.svd(L @ R.T, compute_uv=False)[:4], shrunk, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("in_product", [False, True])
def test_large_factors_that_cancel(seed, in_product):
    rng, manifold = np.random.default_rng(seed), m.FixedRank(3, 3, 2)
    D = np.outer(rng.standard_normal(3), rng.standard_normal(3))
    (L, R), turn = manifold.random_point(rng), np.array([[1.0, 1.0], [-1.0, 1.0]])
    x0, cost = (L * [1e3, 1e-3] @ turn, R * [1e-3, 1e3] @ turn), factorisation(D)
    if in_product:
        both = cost.pop("fun")
        x0, manifold = (x0, [1.0]), m.Product(manifold, m.Euclidean(1))
        cost["fun"] = lambda x: (both(x[0])[0] + x[1] @ x[1], (both(x[0])[1], 2 * x[1]))
    result = rcg.minimize(x0=x0, manifold=manifold, **cost)
    assert_minimum(result, 0)
    L, R = result.x[0] if in_product else result.x
    assert np.linalg.norm(L) * np.linalg.norm(R) < 100 * np.linalg.norm(D)


def test_the_twins_of_a_stack_of_factors_have_the_same_products():
    manifold = m.Power(m.FixedRank(4, 3, 2), 3)
    L, R = manifold.random_point(0)
    assert manifold._lift().twin((L, R)) is None
    left, right = manifold._lift().twin((L * [1e3, 1], R * [1e-3, 1e3]))
    assert_allclose(left @ right.swapaxes(1, 2), L * [1, 1e3] @ R.swapaxes(1, 2), atol=1e-11)


@pytest.mark.parametrize("D", [[[1, 2], [3, 4]], [[1, 2], [2, 1]], [[1, 0], [0, -1]]], ids=str)
def test_a_determinant_that_must_change_sign(D):
    x0 = np.eye(2), np.eye(2)
    assert_minimum(rcg.minimize(x0=x0, manifold=m.FixedRank(2, 2, 2), **factorisation(D)), 0)


@pytest.mark.parametrize("options", [{}, {"escape_saddles": False}, {"gtol": 1e-8}], ids=str)
@pytest.mark.parametrize("small", [1e-6, 1e-12, 1e-100])
@pytest.mark.parametrize("manifold", [m.Positive(3), m.Simplex(3)], ids=str)
def test_an_entry_comes_back_from_zero(manifold, small, options):
    cost = distance_to(np.array([0.2, 0.3, 0.5]))
    assert_minimum(rcg.minimize(x0=[1, 1, small], manifold=manifold, **cost, **options), 0)


@OPTIONS
def test_a_point_comes_back_from_the_rim(options):
    cost = distance_to(np.array([0.1, 0.3]))
    x0 = [1 - 1e-12, 0]
    assert_minimum(rcg.minimize(x0=x0, manifold=m.PoincareBall(2), **cost, **options), 0)


def test_an_edge_in_one_factor_of_a_product():
    result = rcg.minimize(
        lambda x: x[0][0] + np.sum((x[1] - 0.5) ** 2),
        ([0.0, 1.0], [1, 1e-12]),
        m.Product(m.Sphere(2), m.Positive(2)),
        jac=lambda x: (np.array([1.0, 0]), 2 * (x[1] - 0.5)),
    )
    assert_minimum(result, -1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("manifold", [m.Positive(8), m.Simplex(8)], ids=str)
def test_a_refit_from_the_answer_for_other_data(manifold, seed):
    rng = np.random.default_rng(seed)
    A, (earlier, b) = rng.standard_normal((20, 8)), rng.standard_normal((2, 20))
    if isinstance(manifold, m.Simplex):
        # There Ax − b = Cx, and NNLS for [C; 1ᵀ]y = (0, 1) gives a multiple of the minimiser.
        y = scipy.optimize.nnls(np.vstack([A - b[:, None], np.ones(8)]), np.eye(21)[-1])[0]
        answer = y / y.sum()
    else:
        answer = scipy.optimize.nnls(A, b)[0]
    x0 = rcg.minimize(x0=None, manifold=manifold, **least_squares(A, earlier)).x
    result = rcg.minimize(x0=x0, manifold=manifold, **least_squares(A, b))
    assert_minimum(result, np.sum((A @ answer - b) ** 2))


@OPTIONS
@pytest.mark.parametrize("small", [1e-3, 1e-10])
@pytest.mark.parametrize("T", [[[2, 1], [1, 2]], [[2, 1j], [-1j, 2]]], ids=["real", "complex"])
def test_an_eigenvalue_does_not_collapse(T, small, options):
    manifold = m.PositiveDefinite(2, dtype=complex if np.iscomplexobj(T) else float)
    result = rcg.minimize(x0=np.diag([1, small]), manifold=manifold, **distance_to(T), **options)
    assert_minimum(result, 0)
    assert result.nfev < 2000


@pytest.mark.parametrize("values", [[3, 2, 1, 0, 0, -1], [1, -1, -2], [2, 1, 0]], ids=str)
def test_the_nearest_semidefinite_matrix(values):
    n = len(values)
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
    cost = distance_to((Q * values) @ Q.T)
    result = rcg.minimize(x0=np.eye(n), manifold=m.PositiveDefinite(n), **cost)
    assert_minimum(result, np.sum(np.minimum(values, 0) ** 2))
