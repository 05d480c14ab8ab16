"""Large, stiff costs in float32, where a small gradient can hide a large fall."""

import numpy as np
import pytest

import rcg
from benchmarks.problems import pose_graphs
from benchmarks.problems.cost_large import differences, fit
from rcg import manifolds as m


@pytest.mark.parametrize(("n", "height"), [(2000, 0.3), (4000, 1)])
def test_a_long_chain_far_from_the_origin_is_straightened(n, height):
    # Rounding x near 200 moves each entry by 4e-6, and leaves f near 2n·2·(4e-6)² = 6e-11·n.
    answer = 200 + np.random.default_rng(0).standard_normal(n)
    cost = fit(differences(n), answer, 0)
    start = answer + height * np.cos(np.linspace(0, np.pi, n))  # f = π²·height²/n
    result = rcg.minimize(cost(np.float32), start, m.Euclidean(n), jac=True)
    assert result.success, result.message
    assert cost(float)(result.x)[0] < 1e-9 * n


def test_a_drifted_spiral_of_poses_is_straightened():
    graph, answer = pose_graphs.spiral(np.random.default_rng(0), 300, 10, 0.2, 0)
    start = pose_graphs.bent(answer, 0.1)
    result = rcg.minimize(graph.cost(np.float32), start, graph.manifold(), jac=True)
    assert result.success, result.message
    assert graph.cost()(result.x)[0] < 1e-8


def public_graph(name):
    return pose_graphs.load(name) or pytest.skip(f"RCG_POSE_GRAPHS has no {name}")


def test_the_parking_garage_is_not_given_up_above_its_minimum():
    # From 1.415 the gradient is small by 1.266, which is 0.004 above the published minimum.
    # The whole run is too long for a test, so it is called off well below that.
    graph = public_graph("parking-garage")

    def call_off(intermediate_result):
        if intermediate_result.fun < 1.264:
            raise StopIteration

    start, cost = graph.chordal_start(), graph.cost(np.float32)
    result = rcg.minimize(cost, start, graph.manifold(), jac=True, callback=call_off)
    assert result.status == rcg.Status.CALLBACK, result.message
    assert graph.cost()(result.x)[0] == pytest.approx(1.263, abs=1.1e-3)


def test_the_planar_graph_reaches_its_published_minimum():
    graph = public_graph("intel")
    result = rcg.minimize(graph.cost(np.float32), graph.chordal_start(), graph.manifold(), jac=True)
    assert result.success, result.message
    assert result.fun == pytest.approx(pose_graphs.PUBLISHED_MINIMA["intel"], abs=5e-3)
