"""ftol ends a run early, and never with more left than it allows."""

import numpy as np
import pytest
import scipy.optimize

import rcg
from rcg import manifolds as m


def quadratic(d):
    """The minimum is 1."""
    return lambda x: (1 + (x - 1) @ (d * (x - 1)) / 2, d * (x - 1))


def solve(d, **options):
    x0 = np.random.default_rng(0).standard_normal(len(d))
    return rcg.minimize(quadratic(d), x0, m.Euclidean(len(d)), jac=True, **options)


@pytest.mark.parametrize(("n", "condition"), [(50, 1e6), (1000, 1e2), (1000, 1e4)])
def test_ftol_saves_calls(n, condition):
    d = np.geomspace(1 / condition, 1, n)
    early = solve(d, ftol=1e-4)
    assert early.success
    assert "ftol" in early.message
    assert early.fun - 1 <= 1e-4
    assert early.njev < 0.75 * solve(d).njev


@pytest.mark.parametrize("n", [20, 600])
@pytest.mark.parametrize("soft", [1e-6, 1e-10])
def test_a_soft_direction_does_not_hide_its_excess(n, soft):
    d, x0 = np.r_[soft, np.linspace(0.1, 1, n - 1)], np.r_[soft**-0.5, np.zeros(n - 1)]
    result = rcg.minimize(quadratic(d), x0, m.Euclidean(n), jac=True, ftol=1e-3)
    assert result.success
    assert result.fun - 1 <= 1e-3 * result.fun


def test_slow_progress_along_a_curved_valley_is_not_success():
    fun, jac = (lambda x: 1e4 + scipy.optimize.rosen(x)), scipy.optimize.rosen_der
    result = rcg.minimize(fun, np.zeros(40), m.Euclidean(40), jac=jac, ftol=1e-3)
    assert result.success
    assert result.fun - 1e4 <= 1e-3 * result.fun


def test_a_saddle_is_not_a_minimum():
    d, x0 = np.arange(1.0, 31), np.r_[0, np.ones(29)]
    result = rcg.minimize(lambda x: (x @ (d * x), 2 * d * x), x0, m.Sphere(30), jac=True, ftol=1e-3)
    assert result.fun == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("gtol", [None, 1e-300])
def test_a_minimum_on_the_edge(gtol):
    target = np.linspace(-1, 1, 10)
    fun, jac = (lambda x: np.sum((x - target) ** 2)), (lambda x: 2 * (x - target))
    result = rcg.minimize(fun, np.ones(10), m.Positive(10), jac=jac, ftol=1e-4, gtol=gtol)
    assert result.success
    assert result.fun == pytest.approx(np.sum(target[:5] ** 2), rel=1e-4)


def test_scipy_passes_it_on():
    both = quadratic(np.geomspace(1e-3, 1, 30))
    options = {"manifold": m.Euclidean(30), "ftol": 1e-4}
    result = scipy.optimize.minimize(
        both, np.zeros(30), jac=True, method=rcg.scipy_method, options=options
    )
    assert "ftol" in result.message


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"ftol": -1}, ValueError),
        ({"ftol": np.nan}, ValueError),
        ({"ftol": "1e-3"}, TypeError),
        ({"ftol": 1e-3, "textbook": True}, ValueError),
    ],
)
def test_bad_values(options, error):
    with pytest.raises(error, match="ftol"):
        solve(np.ones(2), **options)


@pytest.mark.parametrize("entry", [rcg.minimize_sphere, rcg.eigenpairs])
def test_the_eigensolvers_refuse_it(entry):
    with pytest.raises(TypeError, match="ftol"):
        entry(np.eye(3), ftol=1e-3)
