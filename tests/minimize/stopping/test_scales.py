"""Costs whose variables differ in scale, or that finite differences would round off."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

pytestmark = pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning", "ignore::RuntimeWarning")


def decay(amplitude, lifetime):
    times = np.linspace(0, 5 * lifetime, 30)
    seen = amplitude * np.exp(-times / lifetime)

    def jac(x):
        shape = np.exp(-times / x[1])
        return 2 * np.array([shape, x[0] * shape * times / x[1] ** 2]) @ (x[0] * shape - seen)

    return lambda x: np.sum((x[0] * np.exp(-times / x[1]) - seen) ** 2), jac


@pytest.mark.parametrize("amplitude", [1e2, 1e4])
@pytest.mark.parametrize(("lifetime", "exact"), [(1e-9, True), (1e-6, True), (1e-6, False)])
def test_a_fit_in_physical_units(amplitude, lifetime, exact):
    fun, jac = decay(amplitude, lifetime)
    x0 = [1.5 * amplitude, 1.5 * lifetime]
    assert rcg.check_gradient(fun, jac, m.Euclidean(2), x0)
    result = rcg.minimize(fun, x0, m.Euclidean(2), jac=jac if exact else None)
    assert result.success
    assert_allclose(result.x, [amplitude, lifetime], rtol=1e-7 if exact else 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_differences_do_not_take_a_kink_for_a_minimum(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((20, 3)), rng.standard_normal(20)
    least = -scipy.optimize.linprog(b, A_eq=A.T, b_eq=np.zeros(3), bounds=(-1, 1)).fun
    result = rcg.minimize(lambda x: abs(A @ x - b).sum(), None, m.Euclidean(3), maxiter=100)
    assert result.fun < 1.1 * least
    assert result.status in (rcg.Status.MAX_ITERATIONS, rcg.Status.LINE_SEARCH_FAILED)


def test_tiny_factors_do_not_meet_a_gtol():
    V = np.outer([1.0, 2, 3], [1.0, 4])
    result = rcg.minimize(
        lambda x: np.sum((np.outer(*x) - V) ** 2),
        (np.full(3, 1e-8), np.full(2, 1e-8)),
        m.Product(m.Positive(3), m.Positive(2)),
        jac=lambda x: (2 * (np.outer(*x) - V) @ x[1], 2 * x[0] @ (np.outer(*x) - V)),
        gtol=1e-6,
    )
    assert result.success
    assert result.fun < 1e-9


def test_a_loss_that_falls_to_zero_at_infinity():
    result = rcg.minimize(
        lambda x: np.logaddexp(0, -x).sum(),
        [0, 1],
        m.Euclidean(2),
        jac=lambda x: -1 / (1 + np.exp(x)),
    )
    assert result.success
    assert result.fun < 1e-30
