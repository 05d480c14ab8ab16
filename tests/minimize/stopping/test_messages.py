"""Where a run cannot give the minimum, it fails, and its message names the cause."""

import warnings

import numpy as np
import pytest
import scipy.linalg

import rcg
from rcg import manifolds as m


def minimize(*arguments, **options):
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", rcg.ConvergenceWarning)
        return rcg.minimize(*arguments, **options)


def nearest(T, x0, manifold):
    return minimize(lambda X: np.sum((X - T) ** 2), x0, manifold, jac=lambda X: 2 * (X - T))


@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("sign", [1, -1])
def test_both_components_are_tried_without_a_start(n, sign):
    result = nearest(np.diag([sign] + [1.0] * (n - 1)), None, m.Stiefel(n, n))
    assert result.success, result.message
    assert result.fun < 1e-10


@pytest.mark.parametrize("n", [3, 4])
def test_a_given_start_keeps_its_determinant(n):
    x0 = m.SpecialOrthogonal(n).random_point(0) * ([-1] + [1] * (n - 1))
    result = nearest(np.eye(n), x0, m.Stiefel(n, n))
    assert result.fun == pytest.approx(4)
    assert "determinant" in result.message


@pytest.mark.parametrize(("n", "p"), [(5, 2), (4, 3), (8, 2)])
def test_a_cost_on_subspaces_that_depends_on_the_basis(n, p):
    result = nearest(m.Stiefel(n, p).random_point(1), None, m.Grassmann(n, p))
    assert not result.success
    assert "Stiefel" in result.message


def align(offset):
    """Fit a rigid motion exactly to 30 points, which lie within some 100 of (offset, …)."""
    P = offset + 100 * np.random.default_rng(0).standard_normal((30, 3))
    Q = P @ m.SpecialOrthogonal(3).random_point(1).T + [10, 20, 30]

    def fun(x):
        E = P @ x[0].T + x[1] - Q
        return np.sum(E**2), (2 * E.T @ P, 2 * E.sum(0))

    manifold = m.Product(m.SpecialOrthogonal(3), m.Euclidean(3))
    return minimize(fun, (np.eye(3), np.zeros(3)), manifold, jac=True, maxiter=2000)


def test_points_far_from_the_origin_are_aligned():
    result = align(5e3)
    assert result.success, result.message
    assert result.fun < 1e-12


@pytest.mark.parametrize("offset", [5e6, 5e8])
def test_a_crawl_along_the_valley_of_very_distant_points_is_no_success(offset):
    assert align(offset).status == rcg.Status.MAX_ITERATIONS


def penalised(penalty, x0):
    """The point of the line x + y = 1 nearest to (2, 0) is (1.5, −0.5), where f = 0.5."""

    def fun(x):
        offset, excess = x - [2, 0], x.sum() - 1
        return offset @ offset + penalty * excess**2, 2 * offset + 2 * penalty * excess

    return minimize(fun, x0, m.Euclidean(2), jac=True, maxiter=2000)


@pytest.mark.parametrize("x0", [[0.0, 0], [3.0, -1], [0.5, 0.5]], ids=str)
def test_a_huge_penalty(x0):
    result = penalised(1e12, x0)
    assert result.success, result.message
    assert result.x == pytest.approx([1.5, -0.5], abs=1e-6)


@pytest.mark.parametrize("penalty", [1e16, 1e20])
@pytest.mark.parametrize("x0", [[0.0, 0], [3.0, -1], [0.5, 0.5]], ids=str)
def test_the_minimum_is_reached_under_a_penalty_beyond_double_precision(penalty, x0):
    # The last bit of x decides whether the run can also prove it.
    assert penalised(penalty, x0).fun == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("x0", [[0.0, 1], [0.0, 5], [1.0, 0]], ids=str)
def test_powells_badly_scaled_function(x0):
    def fun(x):
        a, b = 1e4 * x[0] * x[1] - 1, np.exp(-x).sum() - 1.0001
        return a**2 + b**2, 2e4 * a * x[::-1] - 2 * b * np.exp(-x)

    result = minimize(fun, x0, m.Euclidean(2), jac=True, maxiter=2000)
    assert result.success, result.message
    assert result.fun < 1e-14


@pytest.mark.parametrize("target", [[0, 0, 1.0], [0.6, 0, 0.8], [1 / 3, 2 / 3, 2 / 3]], ids=str)
def test_a_squared_angle_whose_gradient_is_nan_at_the_minimum(target):
    anp, t = pytest.importorskip("autograd.numpy"), np.array(target)
    result = minimize(lambda x: anp.arccos(anp.dot(x, t)) ** 2, None, m.Sphere(3), jac="autograd")
    assert result.success, result.message
    assert np.linalg.norm(result.x - t) < 1e-6


@pytest.mark.parametrize("target", [[0.7, 0, 0], [0, 0, 0], [0.3, -0.5, 0.6]], ids=str)
def test_a_hyperbolic_distance_whose_gradient_is_nan_at_the_minimum(target):
    anp, t = pytest.importorskip("autograd.numpy"), np.array(target)

    def fun(x):
        return anp.arccosh(1 + 2 * anp.sum((x - t) ** 2) / (1 - anp.dot(x, x)) / (1 - t @ t)) ** 2

    result = minimize(fun, None, m.PoincareBall(3), jac="autograd")
    assert result.success, result.message
    assert np.linalg.norm(result.x - t) < 1e-6


@pytest.mark.parametrize("shape", [(2, 1), (3, 2), (6, 3)], ids=str)
@pytest.mark.parametrize("is_diagonal", [False, True])
def test_a_likelihood_without_a_lower_bound(shape, is_diagonal):
    S = np.eye(*shape) if is_diagonal else np.random.default_rng(0).standard_normal(shape)
    C = S @ S.T
    result = minimize(
        lambda X: np.sum(C * X) - np.linalg.slogdet(X)[1],
        np.eye(len(C)),
        m.PositiveDefinite(len(C)),
        jac=lambda X: C - np.linalg.inv(X),
    )
    assert not result.success
    assert "unbounded" in result.message


@pytest.mark.parametrize(
    "manifold",
    [m.Sphere(5, dtype=complex), m.Euclidean(5, dtype=complex), m.Sphere(5)],
    ids=str,
)
def test_half_the_gradient(manifold):
    weights, target = np.arange(1.0, 6), manifold.random_point(1)
    result = minimize(
        lambda z: weights @ np.abs(z - target) ** 2,
        None,
        manifold,
        jac=lambda z: weights * (z - target),
    )
    assert "multiply it by 2" in result.message


def test_a_preconditioner_that_ignores_the_metric_is_named_with_its_cure():
    rng = np.random.default_rng(0)
    Q = np.linalg.qr(rng.standard_normal((30, 30)))[0]
    H, S = np.diag(np.arange(1.0, 31) ** 2), Q * np.geomspace(1e-2, 1, 30) @ Q.T
    K = np.linalg.inv(H + S)

    def solve(preconditioner, **options):
        manifold, both = m.Grassmann(30, 3, B=S), lambda X: (np.sum(X * (H @ X)), 2 * H @ X)
        return minimize(both, None, manifold, jac=True, preconditioner=preconditioner, **options)

    assert "solve(H + s*S, S @ v)" in solve(lambda x, v: K @ v, maxiter=50).message
    assert "symmetric" not in solve(lambda x, v: K @ (S @ v), maxiter=2).message
    cured = solve(lambda x, v: K @ (S @ v))
    assert cured.success
    assert cured.fun == pytest.approx(scipy.linalg.eigh(H, S)[0][:3].sum())
