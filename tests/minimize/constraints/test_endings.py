"""Saddles on the limits, and problems that have no answer."""

import math
import warnings

import numpy as np
import pytest
from constraint_support import BALL, assert_solved, nearest
from numpy import inf
from scipy.linalg import null_space
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import rcg
from rcg import manifolds as m
from rcg._minimize.constraints.findings import SOLVED
from rcg._minimize.constraints.outer import Multipliers
from rcg._minimize.constraints.subproblem import Subproblem


def failure(solve, *args, **options):
    with pytest.warns(rcg.ConvergenceWarning):
        result = solve(*args, **options)
    assert not result.success
    return result


@pytest.mark.parametrize(
    "terms",
    [
        {"bounds": [(0, 1)]},
        {"constraints": LinearConstraint([1], 0, 1)},
        {"constraints": {"type": "ineq", "fun": lambda x: x - x**2}},
    ],
)
def test_a_maximum_on_a_limit_that_does_not_push(terms):
    result = rcg.minimize(lambda x: -x @ x, [0.0], m.Euclidean(1), jac=lambda x: -2 * x, **terms)
    assert_solved(result, [1])


@pytest.mark.parametrize("vertex", [1, 2, 3])
def test_a_vertex_of_the_non_negative_sphere(vertex):
    d, vertices = np.arange(1.0, 5), np.eye(4)
    result = rcg.minimize(
        lambda x: d @ x**2, vertices[vertex], m.Sphere(4), jac=lambda x: 2 * d * x, bounds=Bounds(0)
    )
    assert_solved(result, vertices[0])


def test_negative_curvature_that_leads_only_outside_is_no_saddle():
    A = np.array([[1.0, 3], [3, 1]])
    result = rcg.minimize(
        lambda x: x @ A @ x, [0.0, 0], m.Euclidean(2), jac=lambda x: 2 * A @ x, bounds=Bounds(0, 1)
    )
    assert_solved(result, [0, 0])


def test_a_maximum_along_an_equality():
    result = nearest([3.0, 0], x0=[-1.0, 0], constraints=BALL | {"type": "eq"})
    assert_solved(result, [1, 0])


def test_a_saddle_with_zeros_that_l1_does_not_hold():
    result = rcg.minimize(
        lambda x: (x[0] ** 2 - 1) ** 2 + x[1] ** 2, [0.0, 0], m.Euclidean(2), l1=[0, 1]
    )
    assert result.success
    assert result.fun == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("manifold", "terms", "worst", "least"),
    [
        (
            None,
            {"constraints": LinearConstraint([[1, 0, 0]] * 3, [1, 1, -inf], [inf, inf, 0])},
            "cannot be met. Where their violation is least, the worst is row 2 of constraints[0]",
            0.5,
        ),
        (
            None,
            {"constraints": LinearConstraint(np.ones(3), 6), "bounds": Bounds(0, 1)},
            "cannot be met. Where",
            0.75,
        ),
        (
            None,
            {"constraints": [BALL, NonlinearConstraint(lambda x: x @ x, -inf, -1)]},
            "as far as local searches show. Where their violation is least, the worst is "
            "constraints[1], by 1.",
            1,
        ),
        (m.Sphere(3), {"constraints": LinearConstraint([0, 1, 0], 2)}, "constraints[0], by 1.", 1),
        (m.Sphere(3), {"bounds": Bounds([-1, -1, 3])}, "entry 2 of the flat point, by 2.", 2),
    ],
)
def test_constraints_that_cannot_be_met(manifold, terms, worst, least):
    result = failure(nearest, manifold=manifold, **terms)
    assert result.status == rcg.Status.INFEASIBLE
    assert worst in result.message
    assert result.maxcv >= least * (1 - 1e-9)
    assert result.nfev < 2000


def test_least_squares_that_cannot_be_met():
    result = failure(rcg.least_squares, lambda x: x - 1, None, m.Sphere(3), bounds=(0.9, 1))
    assert result.status == rcg.Status.INFEASIBLE


@pytest.mark.parametrize(
    "terms",
    [{"bounds": Bounds(0)}, {"constraints": LinearConstraint([1, -1], 0, 0)}, {"l1": 0.5}],
)
def test_a_cost_without_a_lower_bound(terms):
    result = failure(
        rcg.minimize, lambda x: -x.sum(), [1.0, 2], m.Euclidean(2), jac=lambda x: 0 * x - 1, **terms
    )
    assert "bound" in result.message


def test_a_cost_that_is_bounded_only_within_the_limits():
    result = rcg.minimize(
        lambda x: -np.sum(x**4), [0.5, -0.5], m.Euclidean(2), bounds=Bounds(-1, 1)
    )
    assert result.success
    assert result.fun == -2


@pytest.mark.parametrize(
    "jac", [lambda x: 2 * x, lambda x: -x, lambda x: -2 * x * [1, 1, 0], lambda x: 0 * x]
)
def test_a_wrong_jacobian_is_named(jac):
    result = failure(nearest, constraints=[LinearConstraint([1, 0, 0], -9), BALL | {"jac": jac}])
    assert "The Jacobian of constraints[1] is wrong" in result.message


def test_a_jacobian_that_is_not_finite_is_named():
    result = failure(nearest, constraints=BALL | {"jac": lambda x: np.nan * x})
    assert "constraints[0] or its Jacobian is not finite" in result.message


def test_a_wrong_gradient_of_the_cost_is_not_blamed_on_a_constraint():
    result = failure(nearest, jac=lambda x: x + 1, constraints=BALL)
    assert "gradient" in result.message
    assert "constraints[0]" not in result.message


@pytest.mark.parametrize("has_jac", [True, False])
@pytest.mark.parametrize("raises", [True, False])
def test_a_cost_that_is_undefined_beyond_its_bounds(has_jac, raises):
    def fun(x):
        if x.min() < 0 and raises:
            raise ValueError("math domain error")
        return np.nan if x.min() < 0 else x[0] * (1 + x[1]) + (x[1] - 1) ** 2

    def jac(x):
        return np.array([1 + x[1], x[0] + 2 * (x[1] - 1)]) + 0 * fun(x)

    result = rcg.minimize(
        fun, [1.0, 2], m.Euclidean(2), jac=jac if has_jac else None, bounds=Bounds(0)
    )
    assert result.success
    assert result.x[0] == 0
    np.testing.assert_allclose(result.x[1], 1, atol=1e-6)
    np.testing.assert_allclose(result.multipliers[0], [-2, 0], atol=1e-4)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_residuals_that_are_undefined_beyond_their_bounds():
    result = rcg.least_squares(
        lambda x: np.sqrt(x) - [-1, 2], [1.0, 2], m.Euclidean(2), bounds=(1e-3, inf)
    )
    assert result.success
    np.testing.assert_allclose(result.x, [1e-3, 4], rtol=1e-7)


def test_a_cost_that_is_undefined_beyond_a_constraint_says_so():
    def fun(x):
        return x[0] if x[0] >= 0 else np.nan

    side = LinearConstraint([1], 0)
    result = failure(rcg.minimize, fun, [1.0], m.Euclidean(1), jac=np.ones_like, constraints=side)
    assert "a little outside" in result.message


@pytest.mark.parametrize("seed", range(3))
def test_multipliers_that_vary_along_a_valley_of_minima(seed, monkeypatch):
    """Every basis of the best subspace is a minimum, and each has its own multipliers."""
    polished, run_on = [], Subproblem.run_on
    monkeypatch.setattr(Subproblem, "run_on", lambda *args: polished.append(1) or run_on(*args))
    rng = np.random.default_rng(seed)
    A, U = rng.standard_normal((30, 30)), rng.standard_normal((30, 2))
    A += A.T
    result = rcg.minimize(
        lambda X: (np.vdot(X, A @ X), 2 * A @ X),
        None,
        m.Stiefel(30, 4),
        jac=True,
        constraints=LinearConstraint(np.kron(U.T, np.eye(4)), 0, 0),
    )
    N = null_space(U.T)
    assert polished
    assert result.success
    assert result.nit < 2000
    assert result.fun == pytest.approx(np.linalg.eigvalsh(N.T @ A @ N)[:4].sum(), rel=1e-11)


def test_a_distant_bound():
    result = rcg.minimize(lambda x: -x.sum(), [0.0, 0], m.Euclidean(2), bounds=Bounds(0, 1e9))
    assert_solved(result, [1e9, 1e9])


def test_a_kink_in_a_constraint_is_not_blamed_on_the_gradient():
    result = failure(nearest, constraints={"type": "ineq", "fun": lambda x: 1 - np.abs(x).sum()})
    assert "constraints[0]" in result.message


def test_a_narrow_gap_between_limits_is_not_overlooked():
    apart = [LinearConstraint([1, 0, 0], lb=1 + 1e-6), LinearConstraint([1, 0, 0], ub=1)]
    assert failure(nearest, constraints=apart).status == rcg.Status.INFEASIBLE


def test_a_start_where_every_gradient_vanishes():
    result = nearest(np.zeros(3), x0=np.zeros(3), constraints=BALL | {"type": "eq"})
    assert result.success
    assert result.fun == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize("total", [1.5, 5.0])
def test_a_steep_fall_beyond_limits_that_the_start_violates(total):
    """Firmer penalties only lengthen the first step from there. Two entries sum to 2 at most."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rcg.ConvergenceWarning)
        result = rcg.minimize(
            lambda x: -np.sum(x**4),
            [0.4, 0.2],
            m.Euclidean(2),
            jac=lambda x: -4 * x**3,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint([1, 1], total, total),
        )
    if total > 2:
        assert result.status == rcg.Status.INFEASIBLE
    else:
        assert_solved(result, [1, 0.5])


def test_the_least_violation_may_lie_where_the_cost_is_undefined():
    """The run stays in a dip of the constraint near 1. The search finds a deeper one near −1."""
    wells = NonlinearConstraint(lambda x: 20 * (x**2 - 1) ** 2 + x + 1.1, -inf, 0)
    result = failure(
        rcg.minimize,
        lambda x: math.sqrt(x[0] + 0.5),
        [0.99],
        m.Euclidean(1),
        bounds=Bounds(-0.5),
        constraints=wells,
    )
    assert result.status == rcg.Status.INFEASIBLE
    assert result.x == -0.5


def test_differences_may_be_rough_at_a_distant_bound():
    c = np.random.default_rng(1).random(3)
    result = rcg.minimize(lambda x: -c @ x, np.ones(3), m.Euclidean(3), bounds=Bounds(0, 1e12))
    assert_solved(result, np.full(3, 1e12))


def test_a_success_after_a_runaway_needs_a_small_gradient(monkeypatch):
    """Rounding can deceive the examination out there, but only by chance. So stand in for it."""
    true_round = Multipliers.round

    def deceived_round(self, x):
        if not self.was_unbounded:
            return true_round(self, x)
        self.state.y = np.array([1e6])  # noise, which cancels nothing
        self.state.settle_at(x)
        return SOLVED

    monkeypatch.setattr(Multipliers, "round", deceived_round)
    line = LinearConstraint([1, -1], 0, 0)
    result = failure(
        rcg.minimize, np.sum, [1.0, 1], m.Euclidean(2), jac=np.ones_like, constraints=line
    )
    assert "unbounded" in result.message


@pytest.mark.parametrize("scale", [1, 1e9, 1e30])
def test_a_start_outside_at_which_the_cost_has_no_slope(scale):
    x0 = np.array([-0.6, -0.8])
    result = rcg.minimize(
        lambda x: (scale * (x - x0) @ (x - x0), 2 * scale * (x - x0)),
        x0,
        m.Sphere(2),
        jac=True,
        bounds=Bounds([0, -1]),
    )
    assert result.success
    np.testing.assert_allclose(result.x, [0, -1], atol=1e-8)
