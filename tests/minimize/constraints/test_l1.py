"""An l1 term, whose minima beside a squared distance are soft thresholds."""

import numpy as np
import pytest
from constraint_support import assert_solved, nearest, soft_threshold
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, LinearConstraint

import rcg
from rcg import manifolds as m

MATRIX = np.array([[2.0, -0.3, 0.25], [-3.0, 0.7, 4.0]])


@pytest.mark.parametrize("l1", [0, 0.5, 10, [0, 1, 0.1], [[1], [0.5]], np.arange(6) / 4])
def test_every_form_of_weights(l1):
    weights = np.reshape(l1, (2, 3)) if np.size(l1) == 6 else np.array(l1)
    result, expected = nearest(MATRIX, l1=l1), soft_threshold(MATRIX, weights)
    assert_solved(result, expected)
    assert_array_equal(result.x == 0, expected == 0)
    value = np.sum((expected - MATRIX) ** 2 / 2 + weights * np.abs(expected))
    assert result.fun == pytest.approx(value, abs=1e-10)
    assert result.multipliers == []


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kind", [m.Euclidean, m.Sphere])
def test_zeros_are_exact_and_on_the_manifold(kind, dtype):
    target = MATRIX.ravel() * (np.exp(1j * np.arange(6)) if dtype is complex else 1)
    result, expected = nearest(target, kind(6, dtype=dtype), l1=1), soft_threshold(target, 1)
    if kind is m.Sphere:
        expected /= np.linalg.norm(expected)
        assert np.linalg.norm(result.x) == pytest.approx(1, abs=1e-14)
    assert_solved(result, expected)
    assert_array_equal(result.x == 0, expected == 0)
    assert result.fun == pytest.approx(np.sum(abs(expected - target) ** 2 / 2 + abs(expected)))


def test_orthonormal_columns():
    target = np.array([[4.0, 0.2], [5, -0.3], [0.1, -3], [-0.4, 0.5]])
    result = nearest(target, m.Stiefel(4, 2), target, l1=1)
    assert_solved(result, [[0.6, 0], [0.8, 0], [0, -1], [0, 0]])
    assert np.count_nonzero(result.x) == 3
    assert_allclose(result.x.T @ result.x, np.eye(2), atol=1e-13)


def test_the_graphical_lasso():
    """Of order 2, the inverse of its answer is S with the off-diagonal entry thresholded."""
    S = np.array([[2.0, 0.3], [0.3, 1.0]])
    for weight, entry in (0.1, 0.2), (0.5, 0):
        result = rcg.minimize(
            lambda X: np.sum(S * X) - np.linalg.slogdet(X)[1],
            None,
            m.PositiveDefinite(2),
            jac=lambda X: S - np.linalg.inv(X),
            l1=weight * (1 - np.eye(2)),
        )
        assert_solved(result, np.linalg.inv([[2, entry], [entry, 1]]))
        assert (result.x[0, 1] == 0) == (entry == 0)


@pytest.mark.parametrize(("l1", "weights"), [(1, (1, 1)), ((0, [1, 0, 1]), (0, [1, 0, 1]))])
def test_a_tuple(l1, weights):
    manifold = m.Product(m.Euclidean(3), m.Euclidean(3))
    result = rcg.minimize(lambda x: np.sum((np.array(x) - MATRIX) ** 2) / 2, None, manifold, l1=l1)
    assert_solved(result, list(map(soft_threshold, MATRIX, weights)))


def test_the_multipliers_of_bounds_leave_out_the_subgradient():
    result = nearest([4.0, -3, 0.5, 1.5], l1=1, bounds=Bounds(0, 2))
    assert_solved(result, [2, 0, 0, 0.5])
    assert_allclose(result.multipliers[0], [1, -2, 0, 0], atol=1e-6)


def test_with_a_constraint():
    result = nearest([4.0, 3, 1.5], l1=1, constraints=LinearConstraint(np.ones(3), 3, 3))
    assert_solved(result, [2, 1, 0])
    assert result.x[2] == 0
    assert_allclose(result.multipliers, [[1]], atol=1e-6)
