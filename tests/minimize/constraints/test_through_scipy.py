"""Bounds, constraints and l1 through rcg.scipy_method, where every point is flat."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from constraint_support import BALL, MODULES, assert_solved, soft_threshold
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import rcg
from rcg import manifolds as m

TARGET = np.array([1.0, -2, 2, 4])
CLIPPED = np.clip(TARGET, -1, 3)
SPACES = [m.Euclidean(4), m.Euclidean(2, 2), m.Product(m.Euclidean(1), m.Euclidean(3))]


def solve(manifold, options=None, **keywords):
    return scipy.optimize.minimize(
        lambda x: (x - TARGET) @ (x - TARGET) / 2,
        np.full(4, 0.1),
        method=rcg.scipy_method,
        options={"manifold": manifold} | (options or {}),
        **keywords,
    )


def box(form):
    return {"constraints": NonlinearConstraint(lambda x: x, -1, 3, lambda x: form(np.eye(4)))}


@pytest.mark.parametrize("manifold", SPACES, ids=["vector", "matrix", "tuple"])
@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"bounds": Bounds(-1, 3)}, CLIPPED),
        ({"bounds": [(-1, 3)] * 4, "hess": lambda x: np.eye(4)}, CLIPPED),
        ({"constraints": LinearConstraint(np.eye(4), -1, 3)}, CLIPPED),
        (box(np.array), CLIPPED),
        (box(sp.csr_array), CLIPPED),
        (box(aslinearoperator), CLIPPED),
        ({"constraints": BALL}, TARGET / 5),
        (
            {"constraints": [{"type": "eq", "fun": lambda x, r: x @ x - r, "args": (1,)}]},
            TARGET / 5,
        ),
        ({"options": {"l1": 1.5}}, soft_threshold(TARGET, 1.5)),
        ({"options": {"l1": np.arange(4)}}, soft_threshold(TARGET, np.arange(4))),
    ],
)
def test_side_terms_are_passed_on(manifold, keywords, expected):
    assert_solved(solve(manifold, **keywords), expected)


def test_the_callers_constraints_are_unchanged():
    given = [dict(BALL), NonlinearConstraint(np.sum, -9, 9, np.ones_like)]
    assert_solved(solve(m.Euclidean(2, 2), constraints=given), TARGET / 5)
    assert given[0] == BALL
    assert (given[1].fun, given[1].jac) == (np.sum, np.ones_like)


@pytest.mark.parametrize("manifold", [m.Euclidean(2), m.Power(m.Product(m.Euclidean(1)), 2)])
@pytest.mark.parametrize("is_inherited", [False, True])
@pytest.mark.parametrize("name", MODULES)
def test_a_library_differentiates_a_constraint(name, is_inherited, manifold):
    xp = pytest.importorskip(MODULES[name])
    kinds = set()

    def ball(x):
        kinds.add(type(x))
        return 1 - xp.sum(x * x)

    result = scipy.optimize.minimize(
        lambda x: -3 * x[0] - 4 * x[1],
        [0.5, 0.5],
        method=rcg.scipy_method,
        constraints={"type": "ineq", "fun": ball, "jac": None if is_inherited else name},
        options={"manifold": manifold, "autodiff": name if is_inherited else None},
    )
    assert_solved(result, [0.6, 0.8])
    assert kinds - {np.ndarray}


def test_basinhopping_finds_the_best_vertex():
    A = 5 * (1 - np.eye(3)) + np.diag([3.0, 2, 1])  # each vertex is a local minimum
    result = scipy.optimize.basinhopping(
        lambda x: x @ A @ x,
        [1.0, 0, 0],
        niter=15,
        stepsize=2,
        seed=0,
        minimizer_kwargs={
            "method": rcg.scipy_method,
            "jac": lambda x: 2 * A @ x,
            "bounds": Bounds(0),
            "options": {"manifold": m.Sphere(3)},
        },
    )
    assert_allclose(result.x, [0, 0, 1], atol=1e-6)


@pytest.mark.parametrize("name", MODULES)
def test_a_library_follows_a_real_part_into_a_complex_vector(name):
    xp = pytest.importorskip(MODULES[name])
    manifold = m.Product(m.Euclidean(1), m.Euclidean(1, dtype=complex))
    result = scipy.optimize.minimize(
        lambda z: xp.sum(xp.abs(z - (3 + 4j)) ** 2),
        [0.3, 0.2j],
        method=rcg.scipy_method,
        constraints={"type": "ineq", "fun": lambda z: 1 - xp.abs(z[1]) ** 2},
        options={"manifold": manifold, "autodiff": name},
    )
    assert_solved(result, [3, 0.6 + 0.8j])
