"""The benchmark's problems reach their known minima, with default options."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rcg
from benchmarks.problems.manifold_problems import PROBLEMS, matrix_completion


def solve(problem, seed=0, **options):
    result = rcg.minimize(
        problem.fun, problem.x0(seed), problem.manifold, jac=problem.jac, **options
    )
    assert result.success
    return result


@pytest.mark.parametrize(
    "name",
    [
        "Rayleigh quotient",
        "Brockett",
        "Dominant subspace",
        "Nearest unit columns",
        "Thomson",
        "Gaussian precision",
        "Rotation averaging",
    ],
)
def test_known_minimum_and_a_prompt_restart(name):
    problem = PROBLEMS[name]()
    assert rcg.check_gradient(problem.fun, problem.jac, problem.manifold).ok
    for seed in range(3):
        result = solve(problem, seed)
        assert result.fun == pytest.approx(problem.minimum, rel=1e-9, abs=1e-14)
        again = rcg.minimize(problem.fun, result.x, problem.manifold, jac=problem.jac)
        assert again.success
        assert again.nit <= 5


def test_stability_number_finds_a_maximal_independent_set():
    problem = PROBLEMS["Stability number"]()
    for seed in range(10):
        result = solve(problem, seed)
        size = round(1 / result.fun)
        assert result.fun == pytest.approx(1 / size, rel=1e-9)
        # The weight lies on `size` cliques with no edges between them, which reach every vertex.
        assert np.all(problem.data @ result.x**2 >= 1 / size - 1e-5)


def test_joint_diagonalisation_reaches_a_stationary_point():
    problem = PROBLEMS["Joint diagonalisation"]()
    X = solve(problem).x
    G = problem.jac(X)
    assert_allclose(G, X @ (X.T @ G + G.T @ X) / 2, atol=1e-6)


@pytest.mark.parametrize("graph", ["G1", "G11", "G14"])
def test_max_cut(graph):
    problem = PROBLEMS[f"Max-cut {graph}"]()
    if problem is None:
        pytest.skip("needs RCG_MATRICES")
    assert solve(problem, gtol=problem.gtol).fun == pytest.approx(problem.minimum, abs=5e-3)


def test_matrix_completion_recovers_the_unseen_entries():
    problem = matrix_completion(n=200, rank=4, share=0.2)
    L, R = solve(problem).x
    assert_allclose(L @ R.T, problem.data, atol=1e-6)


def test_a_penalty_on_the_factors_shrinks_the_singular_values():
    A = np.diag([5.0, 3, 0.5])
    result = rcg.minimize(
        lambda x: np.sum((x[0] @ x[1].T - A) ** 2) + np.sum(x[0] ** 2) + np.sum(x[1] ** 2),
        None,
        rcg.manifolds.FixedRank(3, 3, 2),
    )
    assert_allclose(result.x[0] @ result.x[1].T, np.diag([4, 2, 0]), atol=1e-6)
