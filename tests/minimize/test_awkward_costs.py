"""Costs that mislead line searches and stopping rules, directly and through SciPy."""

import numpy as np
import pytest
from manifold_support import D100, rayleigh, rayleigh_gradient, through_scipy
from numpy.testing import assert_allclose, assert_array_equal

import rcg
from rcg import Status
from rcg import manifolds as m
from rcg._solver.beta import RULE_NAMES

SPHERE, ONES, LOWEST = m.Sphere(100), np.ones(100), np.eye(100)[0]


@pytest.fixture(params=[rcg.minimize, through_scipy], ids=["minimize", "scipy"])
def solve(request):
    return request.param


def assert_lowest(result, atol=1e-7):
    assert result.success
    assert_allclose(abs(result.x), LOWEST, atol=atol)


def test_a_large_constant(solve):
    result = solve(lambda x: rayleigh(x) + 1e8, ONES, SPHERE, jac=rayleigh_gradient, gtol=1e-8)
    assert_lowest(result, 1e-8)


@pytest.mark.parametrize("factor", [1e-250, 1e-12, 1e12, 1e250])
def test_the_scale_of_the_cost_does_not_matter(solve, factor):
    result = solve(
        lambda x: factor * rayleigh(x), ONES, SPHERE, jac=lambda x: factor * rayleigh_gradient(x)
    )
    assert_lowest(result)
    assert result.fun == pytest.approx(factor, rel=1e-12, abs=0)
    assert result.grad_norm == pytest.approx(
        factor * np.linalg.norm(result.jac / factor), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("jac", [rayleigh_gradient, None])
def test_started_from_its_own_answer(solve, jac):
    again = solve(rayleigh, solve(rayleigh, ONES, SPHERE, jac=jac).x, SPHERE, jac=jac)
    assert_lowest(again, 1e-6)
    assert again.nit <= 5


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_not_finite_at_the_start(solve, bad):
    for fun, jac in [(lambda x: bad, rayleigh_gradient), (rayleigh, lambda x: bad * ONES)]:
        with pytest.warns(rcg.ConvergenceWarning, match="not finite at x0"):
            result = solve(fun, ONES, SPHERE, jac=jac)
        assert result.status == Status.NOT_FINITE
        assert_allclose(result.x, ONES / 10)


@pytest.mark.parametrize("outside", [np.nan, np.inf])
@pytest.mark.parametrize("jac", [lambda x: 100 - 1 / x, None])
def test_steps_back_into_the_domain(solve, outside, jac):
    def fun(x):
        return np.sum(100 * x - np.log(x)) if x.min() > 0 else outside

    result = solve(fun, [0.1, 2, 5], m.Euclidean(3), jac=jac)
    assert result.success
    assert_allclose(result.x, 0.01, rtol=1e-7 if jac else 1e-5)


def test_a_minimum_on_the_edge_of_the_domain(solve):
    with pytest.warns(rcg.ConvergenceWarning, match="edge"):
        result = solve(
            lambda x: x[0] if x[0] > 0 else np.nan, [1], m.Euclidean(1), jac=np.ones_like
        )
    assert result.status == Status.NOT_FINITE
    assert 0 < result.fun < 1e-3


def test_a_gradient_with_the_wrong_sign(solve):
    with pytest.warns(rcg.ConvergenceWarning, match="check_gradient"):
        result = solve(rayleigh, ONES, SPHERE, jac=lambda x: -rayleigh_gradient(x))
    assert result.status == Status.LINE_SEARCH_FAILED
    assert result.fun <= rayleigh(ONES / 10)


@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (lambda x: -x.sum(), lambda x: -np.ones(3)),
        (lambda x: -x.sum(), None),
        (lambda x: -x @ x, lambda x: -2 * x),
        (lambda x: x[0] ** 2 + x[1] ** 2 - x[2], lambda x: [2 * x[0], 2 * x[1], -1]),
        (lambda x: -np.log1p(x @ x), lambda x: -2 * x / (1 + x @ x)),
    ],
)
def test_unbounded(solve, fun, jac):
    with pytest.warns(rcg.ConvergenceWarning, match="unbounded"):
        result = solve(fun, [1, 2, 3], m.Euclidean(3), jac=jac)
    assert result.status == Status.LINE_SEARCH_FAILED
    assert result.nfev < 3000
    assert result.fun == fun(result.x) < fun(np.array([1, 2, 3]))


def test_a_line_that_falls_for_ever(solve):
    result = solve(lambda x: -x[1], [1, 0, 0], m.Sphere(3), jac=lambda x: [0, -1, 0])
    assert result.success
    assert result.fun == pytest.approx(-1, abs=1e-14)


@pytest.mark.parametrize("search", ["weak-wolfe", "strong-wolfe"])
@pytest.mark.parametrize("beta", RULE_NAMES)
def test_huber_loss_from_far_away(solve, beta, search):
    result = solve(
        lambda x: np.where(abs(x) < 1, x * x / 2, abs(x) - 0.5).sum(),
        [1e3, -2e4, 5e2],
        m.Euclidean(3),
        jac=lambda x: x.clip(-1, 1),
        beta=beta,
        line_search=search,
    )
    assert result.success
    assert_allclose(result.x, 0, atol=1e-8)


def test_a_badly_scaled_precision_matrix(solve):
    C = np.diag([1, 1e4, 1e8])
    result = solve(
        lambda X: np.vdot(C, X) - np.linalg.slogdet(X)[1],
        np.eye(3),
        m.PositiveDefinite(3),
        jac=lambda X: C - np.linalg.inv(X),
    )
    assert result.success
    assert_allclose(result.x @ C, np.eye(3), atol=1e-7)


def test_functions_that_reuse_keep_or_overwrite_arrays(solve):
    buffer, kept = np.empty(100), []

    def keeps(x):
        kept.append((x, x.copy()))
        return rayleigh(x)

    def overwrites(x):
        value, x[:] = rayleigh(x), np.nan
        return value

    def reuses(x):
        np.multiply(2 * D100, x, out=buffer)
        x[:] = np.nan
        return buffer

    expected = solve(rayleigh, ONES, SPHERE, jac=rayleigh_gradient).x
    for fun in (keeps, overwrites):
        assert_array_equal(solve(fun, ONES, SPHERE, jac=reuses, callback=overwrites).x, expected)
    assert all(np.array_equal(*pair) for pair in kept)


def test_results_in_other_forms(solve):
    assert_lowest(solve(lambda x: np.array([[rayleigh(x)]]), ONES, SPHERE, jac=rayleigh_gradient))
    assert_lowest(solve(rayleigh, ONES, SPHERE, jac=lambda x: list(rayleigh_gradient(x))))
    single = solve(rayleigh, ONES, SPHERE, jac=lambda x: rayleigh_gradient(x).astype("f4"))
    assert_lowest(single, 1e-4)


@pytest.mark.parametrize(
    ("fun", "jac", "error", "words"),
    [
        (rayleigh, lambda x: x[:-1], ValueError, r"\(99,\).*\(100,\)"),
        (rayleigh, lambda x: x[:, None], ValueError, r"\(100, 1\).*\(100,\)"),
        (rayleigh, lambda x: 1j * x, TypeError, "complex128.*float64"),
        (rayleigh, lambda x: None, TypeError, "gradient.*NoneType"),
        (lambda x: x, rayleigh_gradient, ValueError, r"one number.*\(100,\)"),
        (lambda x: 1j, rayleigh_gradient, TypeError, "real"),
        (lambda x: None, rayleigh_gradient, TypeError, "NoneType"),
        (lambda x: (1.0, x), rayleigh_gradient, TypeError, "jac=True"),
    ],
)
def test_results_of_the_wrong_kind(solve, fun, jac, error, words):
    with pytest.raises(error, match=words):
        solve(fun, ONES, SPHERE, jac=jac)


def test_a_cost_that_calls_minimize(solve):
    def inner(x):  # min over the circle of x·y is −‖x‖
        return solve(lambda y: x @ y, [1, 0.1], m.Sphere(2), jac=lambda y: x)

    result = solve(
        lambda x: x @ x / 2 + inner(x).fun, [2, 1], m.Euclidean(2), jac=lambda x: x + inner(x).x
    )
    assert result.fun == pytest.approx(-0.5)


def test_100000_steps_stay_orthonormal():
    targets, manifold = np.random.default_rng(0).standard_normal((7, 4, 3)), m.Stiefel(4, 3)
    x = manifold.random_point(0)
    for step in range(100000):
        x = manifold.retraction(x, manifold.projection(x, targets[step % 7]))
    assert_allclose(x.T @ x, np.eye(3), atol=1e-13)
