"""The forms of bounds, and points that meet them exactly."""

import numpy as np
import pytest
from constraint_support import TARGET, assert_solved, nearest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, nnls

import rcg
from rcg import manifolds as m

MATRIX = np.array([[2.0, -1.0, 0.25], [-3.0, 0.5, 4.0]])


@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        (Bounds(0, 1), 0, 1),
        (Bounds(lb=0), 0, inf),
        (Bounds(), -inf, inf),
        (Bounds([0, -2, 1], 3), [0, -2, 1], 3),
        (Bounds([[0], [-2]], [[1], [3]]), [[0], [-2]], [[1], [3]]),
        (Bounds(np.arange(6) - 2, inf), [[-2, -1, 0], [1, 2, 3]], inf),
        (Bounds([1, -inf, -inf], [1, inf, inf]), [1, -inf, -inf], [1, inf, inf]),
        ([(None, 1), (0, None), (None, None)] * 2, [-inf, 0, -inf], [1, inf, inf]),
        (np.tile([0, 1], (6, 1)), 0, 1),
    ],
)
def test_every_form_clips_a_matrix(bounds, lower, upper):
    result, expected = nearest(MATRIX, bounds=bounds), np.clip(MATRIX, lower, upper)
    assert_solved(result, expected)
    assert_array_equal(result.x[expected != MATRIX], expected[expected != MATRIX])
    assert result.maxcv == 0
    assert_allclose(result.multipliers[-1], (MATRIX - expected).ravel(), atol=1e-6)
    assert not result.multipliers[-1][(expected == MATRIX).ravel()].any()


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ((0, 1), [1, 0]),
        ((0, inf), [2, 0]),
        ((0, None), [2, 0]),
        (([0, 0.5], 1), [1, 0.5]),
        (([0, 1], [1.5, 3]), [1.5, 1]),  # SciPy's least_squares: lower, upper
        ([(0, 1), (1.5, 3)], [1, 1.5]),  # SciPy's minimize: a pair for each entry
        (((None, 1), (0, None)), [1, 0]),
        (Bounds([0, 1], [1.5, 3]), [1.5, 1]),
    ],
)
def test_least_squares_reads_both_of_scipys_forms(bounds, expected):
    result = rcg.least_squares(lambda x: x - TARGET[:2], None, m.Euclidean(2), bounds=bounds)
    assert_solved(result, expected)
    assert_allclose(result.fun, expected - TARGET[:2], atol=1e-6)
    assert result.cost == pytest.approx(result.fun @ result.fun / 2, rel=1e-12)


@pytest.mark.parametrize("bounds", [((0, 1), (2, 3)), [[0, 1], [2, 3]], np.array([[0, 1], [2, 3]])])
def test_least_squares_does_not_guess_between_them(bounds):
    with pytest.raises(ValueError, match=r"could be \(lower, upper\) or a pair"):
        rcg.least_squares(lambda x: x, None, m.Euclidean(2), bounds=bounds)


@pytest.mark.parametrize("has_jacobian", [False, True])
def test_non_negative_least_squares(has_jacobian):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((30, 12)), rng.standard_normal(30)
    jac, expected = (lambda x: A) if has_jacobian else None, nnls(A, b)[0]
    result = rcg.least_squares(lambda x: A @ x - b, None, m.Euclidean(12), jac=jac, bounds=(0, inf))
    assert_solved(result, expected)
    assert_array_equal(result.x == 0, expected == 0)
    assert_allclose(result.jac, A, atol=1e-6)


def test_the_non_negative_sphere():
    result = nearest([3.0, -1, 4, -2], m.Sphere(4), bounds=Bounds(0, inf))
    assert_solved(result, [0.6, 0, 0.8, 0])
    assert_array_equal(result.x[1::2], 0)
    assert np.linalg.norm(result.x) == pytest.approx(1, abs=1e-14)


def test_non_negative_orthonormal_columns():
    target, start = np.array([[3.0, -1], [4, -1], [-1, 2]]), np.eye(3)[:, ::2]
    result = nearest(target, m.Stiefel(3, 2), start, bounds=Bounds(0, inf))
    assert_solved(result, [[0.6, 0], [0.8, 0], [0, 1]])
    assert result.x.min() == 0
    assert_allclose(result.x.T @ result.x, np.eye(2), atol=1e-13)


def test_a_positive_definite_matrix():
    result = nearest([[3.0, -1], [-1, 1]], m.PositiveDefinite(2), bounds=Bounds(0, 2))
    assert_solved(result, [[2, 0], [0, 1]])
    assert result.x[0, 0] == 2
    assert result.x[0, 1] == result.x[1, 0] == 0


def test_real_and_imaginary_parts():
    manifold, bounds = m.Euclidean(2, dtype=complex), Bounds([0, 0, -inf, -inf], [1, inf, inf, 1])
    result = nearest([2 - 1j, -3 + 4j], manifold, bounds=bounds)
    assert_solved(result, [1, -3 + 1j])
    assert_allclose(result.multipliers[0], [1, -1, 0, 3], atol=1e-6)


def test_a_simplex_with_a_cap():
    result = nearest([0.7, 0.2, 0.1], m.Simplex(3), bounds=Bounds(ub=0.5))
    assert_solved(result, [0.5, 0.3, 0.2])


def test_a_start_is_moved_inside_before_the_cost_sees_it():
    def entropy(x):
        return np.sum(x * np.log(x))

    result = rcg.minimize(entropy, [-1.0, 5.0], m.Euclidean(2), bounds=Bounds(0.5, 2))
    assert_solved(result, [0.5, 0.5])
