"""Ctrl-C carries the result so far, wherever it arrives."""

import itertools

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import rcg
from rcg import manifolds as m

D, TARGET = np.geomspace(1, 1e3, 12), np.linspace(-1, 1, 12)


def cost(x):
    return D @ (x - TARGET) ** 2


def gradient(x):
    return 2 * D * (x - TARGET)


def until(count, function):
    calls = itertools.count(1)

    def interrupted(*arguments):
        call = next(calls)
        assert call <= count
        if call == count:
            raise KeyboardInterrupt
        return function(*arguments)

    return interrupted


def result_of(entry, *arguments, **options):
    with pytest.raises(KeyboardInterrupt) as caught:
        entry(*arguments, **options)
    return caught.value.result


@pytest.mark.parametrize("name", ["fun", "jac", "hessp", "callback", "preconditioner"])
def test_in_any_function(name):
    functions = {
        "fun": cost,
        "jac": gradient,
        "hessp": lambda x, v: 2 * D * v,
        "callback": lambda x: None,
        "preconditioner": lambda x, v: v,
    }
    functions[name] = until({"hessp": 15, "preconditioner": 15}.get(name, 3), functions[name])
    x0 = np.ones(12)
    result = result_of(rcg.minimize, x0=x0, manifold=m.Euclidean(12), history=True, **functions)
    assert (result.success, result.status) == (False, rcg.Status.CALLBACK)
    assert "Ctrl-C" in result.message
    assert result.fun == cost(result.x) == result.history["fun"][-1] < cost(x0)
    assert_allclose(result.jac, gradient(result.x))
    assert result.nhev > 0


def test_before_the_first_value():
    result = result_of(rcg.minimize, until(1, cost), TARGET, m.Euclidean(12), jac=gradient)
    assert_array_equal(result.x, TARGET)
    assert np.isnan(result.fun)


def test_at_any_call_near_an_edge():
    arguments = np.ones(12), m.Positive(12)
    calls = rcg.minimize(cost, *arguments, jac=gradient).nfev
    for count in range(2, calls, calls // 12):
        result = result_of(rcg.minimize, until(count, cost), *arguments, jac=gradient)
        assert (result.x > 0).all()
        assert np.isnan(result.fun) or result.fun == pytest.approx(cost(result.x))


def test_a_run_in_another_component_does_not_lose_the_minimum():
    def fun(X):
        if np.linalg.det(X) * sign < 0:
            raise KeyboardInterrupt
        return np.sum((X - T) ** 2)

    manifold = m.Stiefel(3, 3)
    sign = np.linalg.det(manifold.random_point(0))
    T = np.diag([sign, 1, 1])
    result = result_of(rcg.minimize, fun, None, manifold, jac=lambda X: 2 * (X - T))
    assert_allclose(result.x, T, atol=1e-6)


def test_through_scipy_the_point_is_flat():
    options = {"jac": gradient, "options": {"manifold": m.Euclidean(3, 4)}}
    result = result_of(
        scipy.optimize.minimize, until(9, cost), np.ones(12), method=rcg.scipy_method, **options
    )
    assert result.fun == cost(result.x)
