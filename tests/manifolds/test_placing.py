"""Starts on an edge, and powers, which are drawn and placed without a loop over their factors."""

import sys

import numpy as np
import pytest
from manifold_support import MANIFOLDS, assert_on_manifold, distance_cost, flat, name_of
from numpy.testing import assert_allclose

import rcg
from rcg import _points as points
from rcg import manifolds as m

EDGES = [
    (m.DoublyStochastic(4), np.eye(4)[[2, 0, 3, 1]]),
    (m.DoublyStochastic(4), np.kron(np.eye(2), np.ones((2, 2))) / 2),
    (m.Simplex(3), [0, 1, 0]),
    (m.Simplex(3), [0.9, 0.1, 1 - 0.9 - 0.1]),
    (m.Power(m.Simplex(3), 3), np.eye(3)),
    (m.Positive(3), [0, 2, 0]),
    (m.Positive(3), np.zeros(3)),
    (m.PositiveDefinite(3), np.ones((3, 3))),
    (m.PositiveDefinite(2), np.zeros((2, 2))),
    (m.Power(m.PositiveDefinite(2), 2), [np.eye(2), np.diag([1, 0])]),
    (m.FixedRank(4, 3, 2), (np.ones((4, 2)), np.eye(3, 2))),
    (m.FixedRank(4, 3, 2), (np.zeros((4, 2)), np.eye(3, 2))),
]


@pytest.mark.parametrize(("manifold", "x0"), EDGES, ids=[name_of(row[0]) for row in EDGES])
def test_a_start_on_an_edge_is_kept_and_left(manifold, x0):
    fun, jac = distance_cost(manifold)
    if isinstance(manifold, m.FixedRank):
        target = np.arange(12.0).reshape(4, 3)
        fun = lambda x: np.sum((x[0] @ x[1].T - target) ** 2) / 2  # noqa: E731
        jac = lambda x: ((x[0] @ x[1].T - target) @ x[1], (x[1] @ x[0].T - target.T) @ x[0])  # noqa: E731
    start = rcg.minimize(fun, x0, manifold, jac=jac, maxiter=0).x
    assert_allclose(flat(start), flat(x0), atol=1e-6)
    result = rcg.minimize(fun, x0, manifold, jac=jac)
    assert result.success
    assert result.fun < 1e-12


def test_a_permutation_that_is_the_minimum_stays():
    x0 = np.eye(4)[[2, 0, 3, 1]]
    result = rcg.minimize(lambda X: -np.vdot(x0, X), x0, m.DoublyStochastic(4), jac=lambda X: -x0)
    assert result.success
    assert_allclose(result.x, x0, atol=1e-9)


@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
def test_a_power_is_drawn_and_placed_as_its_factors_are(manifold):
    power, rng = m.Power(manifold, 3), np.random.default_rng(0)
    drawn = [manifold.random_point(rng) for _ in range(3)]
    assert_allclose(flat(power.random_point(0)), flat(points.stack(drawn)), atol=1e-13)
    for error in (1e-7, 1e-2):
        rough = [
            points.map_leaves(lambda a, e=error: a * rng.normal(1, e, a.shape), x) for x in drawn
        ]
        placed = power._place(points.stack(rough), "x0")
        assert_on_manifold(power, placed)
        expected = points.stack([manifold._place(x, "x0") for x in rough])
        assert_allclose(flat(placed), flat(expected), atol=1e-13)


def test_a_frame_off_by_rounding_moves_to_its_polar_factor():
    x = m.Stiefel(5, 3).random_point(0).astype("f4")
    left, _, right = np.linalg.svd(x.astype(float), full_matrices=False)
    assert_allclose(m.Stiefel(5, 3)._place(x, "x0"), left @ right, rtol=0, atol=4e-15)


@pytest.mark.parametrize("form", [tuple, list, lambda x: None])
@pytest.mark.parametrize(
    "build",
    [
        lambda k: m.Power(m.SpecialEuclidean(3), k),
        lambda k: m.Product(m.Power(m.SpecialOrthogonal(3), k), m.Euclidean(k, 3)),
    ],
)
def test_setting_up_takes_no_python_call_for_each_pose(build, form):
    manifold, calls, former = build(1000), [], sys.getprofile()
    x = points.map_leaves(np.float32, manifold.random_point(0))
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code))
    try:
        result = rcg.minimize(lambda x: 0.0, form(x), manifold, jac=lambda _: x, maxiter=0)
        manifold.projection(result.x, x), manifold.dim, manifold.dist(x, x)
    finally:
        sys.setprofile(former)
    assert max(map(calls.count, set(calls))) < 500
