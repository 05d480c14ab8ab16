"""The quasi-Newton direction, and when the default turns to it."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import rcg
from rcg.manifolds import Euclidean, PositiveDefinite, Sphere

D = np.logspace(0, 5, 30)


def rayleigh(d=D, **options):
    return rcg.minimize(
        lambda x: x @ (d * x), np.ones(d.size), Sphere(d.size), jac=lambda x: 2 * d * x, **options
    )


@pytest.mark.parametrize("choice", ["auto", "lbfgs"])
def test_an_ill_conditioned_cost_takes_far_fewer_calls(choice):
    result, plain = rayleigh(preconditioner=choice), rayleigh(preconditioner=None)
    assert result.success
    np.testing.assert_allclose(abs(result.x), np.eye(30)[0], atol=1e-8)
    assert result.nfev + result.njev < (plain.nfev + plain.njev) / 3


def test_the_steps_are_those_of_the_dense_bfgs_update():
    d, points = np.linspace(1, 2, 1500), []  # longer than one block of the passes
    rcg.minimize(
        lambda x: x @ (d * x) / 2,
        np.ones(d.size),
        Euclidean(d.size),
        jac=lambda x: d * x,
        preconditioner="lbfgs",
        callback=points.append,
        maxiter=5,
    )
    steps = np.diff([np.ones(d.size), *points], axis=0)
    s = steps[-2]
    H = np.eye(d.size) * (s @ (d * s)) / ((d * s) @ (d * s))
    for s in steps[:-1]:
        y = d * s
        rho, Hy = 1 / (s @ y), H @ y
        H += rho * (np.outer((1 + rho * y @ Hy) * s - Hy, s) - np.outer(s, Hy))
    np.testing.assert_allclose(steps[-1], -H @ (d * points[-2]), atol=1e-12)


@pytest.mark.parametrize("factor", [1e-200, 1, 1e200])
def test_most_iterations_take_one_value_at_any_scale(factor):
    result = rcg.minimize(
        lambda x: factor * rosen(x),
        np.zeros(20),
        Euclidean(20),
        jac=lambda x: factor * rosen_der(x),
        preconditioner="lbfgs",
    )
    assert result.success
    np.testing.assert_allclose(result.x, 1, atol=1e-7)
    assert result.nfev < 1.6 * result.nit


def test_pairs_are_carried_in_a_metric_that_varies():
    weights = np.outer(*2 * [np.logspace(0, 1, 4)])
    target = np.eye(4) + 0.5
    result = rcg.minimize(
        lambda X: np.sum(weights * (X - target) ** 2),
        np.eye(4),
        PositiveDefinite(4),
        jac=lambda X: 2 * weights * (X - target),
        preconditioner="lbfgs",
    )
    assert result.success
    np.testing.assert_allclose(result.x, target, atol=1e-7)
    assert result.nfev < 1.6 * result.nit


@pytest.mark.parametrize(
    "options",
    [
        {"textbook": True},
        {"restart": False},
        {"beta": "dy"},
        {"line_search": "weak"},
        {"c1": 1e-4},
        {"C2": 0.1},
        {"d": np.linspace(1, 100, 5000)},
    ],
)
def test_auto_stays_plain_for_a_chosen_method_or_a_large_point(options):
    plain = rayleigh(preconditioner=None, maxiter=30, **options)
    np.testing.assert_array_equal(rayleigh(maxiter=30, **options).x, plain.x)


def test_an_unknown_name_is_refused():
    with pytest.raises(ValueError, match="lbfgs"):
        rayleigh(preconditioner="bfgs")
