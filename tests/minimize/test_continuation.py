"""Fits of low rank whose small singular values would be spent on the error of the large ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

ROWS, COLUMNS, RANK = 120, 100, 4
MANIFOLD = m.FixedRank(ROWS, COLUMNS, RANK)


class Completion:
    """A quarter of the entries of a matrix whose singular values fall from `size` by 100."""

    def __init__(self, seed, size=100):
        U, V = MANIFOLD.random_point(100 + seed)
        self.truth = U * np.geomspace(size, size / 100, RANK) @ V.T
        self.seen = np.random.default_rng(seed).random(self.truth.shape) < 0.25
        self.calls = 0

    def __call__(self, x):
        self.calls += 1
        L, R = x
        E = self.seen * (L @ R.T - self.truth)
        return np.vdot(E, E), (2 * E @ R, 2 * E.T @ L)

    def spectral_start(self):
        U, values, Vh = np.linalg.svd(4 * self.seen * self.truth)
        return U[:, :RANK] * values[:RANK], Vh[:RANK].T

    def assert_recovered(self, x):
        assert_allclose(x[0] @ x[1].T, self.truth, atol=1e-8 * np.abs(self.truth).max())


@pytest.mark.parametrize("size", [1e-3, 1, 1e6])
@pytest.mark.parametrize("is_spectral", [False, True])
def test_the_unseen_entries_are_recovered(is_spectral, size):
    cost = Completion(int(is_spectral), size)
    x0 = cost.spectral_start() if is_spectral else None
    result = rcg.minimize(cost, x0, MANIFOLD, jac=True, maxiter=400)
    assert result.success
    cost.assert_recovered(result.x)


def test_factors_beside_a_point_of_another_manifold():
    cost, pole = Completion(2), np.array([0.6, 0, 0.8])

    def fun(x):
        value, gradient = cost(x[0])
        return value + np.sum((x[1] - pole) ** 2), (gradient, 2 * (x[1] - pole))

    result = rcg.minimize(fun, None, m.Product(MANIFOLD, m.Sphere(3)), jac=True, maxiter=400)
    cost.assert_recovered(result.x[0])
    assert_allclose(result.x[1], pole, atol=1e-7)


def test_the_caller_sees_one_step_down_and_every_call_is_counted():
    cost, shown = Completion(3), []
    result = rcg.minimize(
        cost, None, MANIFOLD, jac=True, maxiter=100, history=True, callback=shown.append
    )
    assert (result.nfev, result.nit, len(shown)) == (cost.calls, 100, 100)
    assert (result.history["step"][1:] == 0).any()
    assert (np.diff(result.history["fun"]) < 0).all()
