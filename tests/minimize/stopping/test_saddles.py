"""A stationary point is a success only if no way leads down from it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rcg
from rcg import manifolds as m

A = np.diag(np.arange(1.0, 7))
TRACE = {"fun": lambda X: np.sum(X * (A @ X)), "jac": lambda X: 2 * A @ X}
SADDLE = {"x0": np.eye(6)[1], "manifold": m.Sphere(6), **TRACE}


def assert_minimum(result, value):
    assert result.success, result.message
    assert result.fun == pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize("order", [[0, 1, 3, 2], [0, 2, 1, 3], [0, 1, 2, 3, 4, 5, 7, 6]], ids=str)
def test_a_gate_fitted_from_the_identity(order):
    n = len(order)
    V = np.eye(n)[order]
    result = rcg.minimize(
        lambda U: 1 - abs(np.vdot(V, U)) ** 2 / n**2,
        np.eye(n),
        m.Unitary(n),
        jac=lambda U: -2 * np.vdot(V, U) * V / n**2,
    )
    assert_minimum(result, 0)


@pytest.mark.parametrize("n", [4, 5, 6])
@pytest.mark.parametrize("jac", [None, lambda X: np.roll(X, 1, 1) + np.roll(X, -1, 1)])
def test_a_ring_of_spins_that_start_alike(n, jac):
    x0 = np.ones((3, n))
    result = rcg.minimize(lambda X: np.sum(X * np.roll(X, 1, 1)), x0, m.Oblique(3, n), jac=jac)
    assert_minimum(result, n * np.cos(2 * np.pi * (n // 2) / n))


@pytest.mark.parametrize("options", [{}, {"gtol": 1e-7}], ids=str)
@pytest.mark.parametrize("x0", [np.eye(6)[1], np.eye(6)[5], [0, 1, 1, 1, 1, 1]], ids=str)
def test_a_start_orthogonal_to_the_lowest_eigenvector(x0, options):
    assert_minimum(rcg.minimize(x0=x0, manifold=m.Sphere(6), **TRACE, **options), 1)


@pytest.mark.parametrize("x0", [[1.0, 0], [0.0, 0]], ids=str)
@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_a_start_on_the_mirror_of_a_double_well(x0, scale):
    result = rcg.minimize(
        lambda x: scale * (x[0] ** 2 + (x[1] ** 2 - 1) ** 2),
        x0,
        m.Euclidean(2),
        jac=lambda x: scale * np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)]),
    )
    assert result.success, result.message
    assert_allclose(np.abs(result.x), [0, 1], atol=1e-6)


def test_charges_that_start_on_the_equator_form_a_tetrahedron():
    def energy(X):
        i, j = np.triu_indices(4, 1)
        return np.sum(1 / np.linalg.norm(X[:, i] - X[:, j], axis=0))

    angles = np.array([0, 1, 2.5, 4])
    x0 = np.array([np.cos(angles), np.sin(angles), np.zeros(4)])
    assert_minimum(rcg.minimize(energy, x0, m.Oblique(3, 4)), 6 / np.sqrt(8 / 3))


@pytest.mark.parametrize("options", [{"escape_saddles": False}, {"textbook": True}], ids=str)
def test_the_look_for_a_way_down_can_be_turned_off(options):
    result = rcg.minimize(**SADDLE, **options)
    assert_minimum(result, 2)
    assert result.nit == 0


def test_no_iterations_allowed_at_a_saddle():
    result = rcg.minimize(**SADDLE, maxiter=0)
    assert not result.success
    assert_array_equal(result.x, SADDLE["x0"])


def test_rng_decides_the_way_down():
    def end(rng):  # from the top of a hat, every direction is as good
        result = rcg.minimize(
            lambda x: (x @ x - 1) ** 2,
            np.zeros(5),
            m.Euclidean(5),
            jac=lambda x: 4 * (x @ x - 1) * x,
            rng=rng,
        )
        assert_minimum(result, 0)
        return result.x

    assert_array_equal(end(1), end(1))
    assert_array_equal(end(np.random.default_rng(1)), end(np.random.default_rng(1)))
    assert not np.allclose(end(1), end(2))


def test_rng_draws_the_start():
    def start(**options):
        return rcg.minimize(x0=None, manifold=m.Sphere(6), **TRACE, maxiter=0, **options).x

    assert_allclose(start(), m.Sphere(6).random_point(0))
    assert_allclose(start(rng=3), m.Sphere(6).random_point(3))


@pytest.mark.parametrize(
    ("manifold", "x0", "cost"),
    [
        (m.Stiefel(6, 3), np.eye(6, 3), TRACE),
        (m.SpecialOrthogonal(6), np.eye(6), TRACE),
        (m.Euclidean(3), np.array([0.0, 1, 2]), {"fun": lambda x: x[0] ** 2}),
    ],
    ids=["any basis", "a constant", "unused entries"],
)
def test_flat_directions_are_not_saddles(manifold, x0, cost):
    result = rcg.minimize(x0=x0, manifold=manifold, **cost)
    assert result.success, result.message
    assert_allclose(result.x, x0, atol=1e-7)


@pytest.mark.parametrize("manifold", [m.Sphere(6), m.Grassmann(6, 2), m.Stiefel(6, 2)], ids=str)
def test_a_restart_from_a_minimum_is_prompt(manifold):
    first = rcg.minimize(x0=None, manifold=manifold, **TRACE)
    again = rcg.minimize(x0=first.x, manifold=manifold, **TRACE)
    assert_minimum(again, first.fun)
    assert again.nit <= 5
    assert again.nfev <= 60
