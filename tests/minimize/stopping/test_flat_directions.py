"""A pose graph is stiff, and free to move as a whole. A run still ends soon after it arrives."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import rcg
from benchmarks.problems import pose_graphs
from benchmarks.problems.pose_graphs import stack, unstack

GRAPH, ANSWER = pose_graphs.spiral(np.random.default_rng(0), 300, 10, 0.2, 0.1)


def second_order(graph):
    J = graph.residual_matrix()
    H = 2 * J.T @ J
    factor = splu(sp.csc_matrix(H + 1e-6 * sp.identity(H.shape[0])))
    return {
        "hessp": lambda x, v: unstack(H @ stack(*v)),
        "preconditioner": lambda x, v: unstack(factor.solve(stack(*v))),
    }


def solve(graph, x0, **options):
    return rcg.minimize(graph.cost(), x0, graph.manifold(), jac=True, **options)


def test_newton_does_not_drift_once_it_has_arrived():
    result = solve(GRAPH, pose_graphs.bent(ANSWER, 0.1), maxiter=12, **second_order(GRAPH))
    assert result.success
    assert result.fun == pytest.approx(GRAPH.cost()(ANSWER)[0], rel=1e-12)


def test_newton_on_intel():
    graph = pose_graphs.load("intel") or pytest.skip("RCG_POSE_GRAPHS has no intel")
    result = solve(graph, graph.chordal_start(), maxiter=20, **second_order(graph))
    assert result.success
    assert result.fun == pytest.approx(pose_graphs.PUBLISHED_MINIMA["intel"], abs=5e-3)


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({}, 500),
        ({"escape_saddles": False}, 100),
        ({"preconditioner": second_order(GRAPH)["preconditioner"]}, 100),
    ],
)
def test_a_start_at_the_minimum_is_soon_confirmed(options, most):
    result = solve(GRAPH, ANSWER, **options)
    assert result.success
    assert result.njev <= most
