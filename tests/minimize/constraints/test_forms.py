"""The forms of constraints, and the sources of their Jacobians."""

import numpy as np
import pytest
import scipy.sparse as sp
from constraint_support import BALL, MODULES, TARGET, assert_solved, nearest
from numpy import inf
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import rcg
from rcg import manifolds as m


def square(x):
    return x @ x


@pytest.mark.parametrize(
    ("constraints", "multiplier"),
    [
        (BALL, -1),
        ([BALL], -1),
        (BALL | {"jac": None}, -1),
        (BALL | {"type": "eq"}, -1),
        ({"type": "INEQ", "fun": lambda x, r: r - x @ x, "args": 1}, -1),
        (
            {
                "type": "eq",
                "fun": lambda x, a, b: a * x @ x - b,
                "jac": lambda x, a, b: 2 * a * x,
                "args": (4, 4),
            },
            0.25,
        ),
        (NonlinearConstraint(square, -inf, 1), 1),
        (NonlinearConstraint(square, 0.5, 1, "3-point"), 1),
        (NonlinearConstraint(square, 1, 1, "cs"), 1),
        (NonlinearConstraint(lambda x: [x @ x], [0], [1], lambda x: [2 * x]), 1),
    ],
)
def test_the_unit_ball(constraints, multiplier):
    result = nearest(constraints=constraints)
    assert_solved(result, TARGET / 3)
    assert result.fun == pytest.approx(2, abs=1e-9)
    assert_allclose(result.multipliers, [[multiplier]], atol=1e-6)
    assert result.grad_norm < 1e-5


@pytest.mark.parametrize(
    ("limits", "radius", "multiplier"), [((1, 4), 2, 0.25), ((1, 16), 3, 0), ((36, 49), 6, -0.25)]
)
def test_the_sign_of_a_multiplier_tells_the_side(limits, radius, multiplier):
    result = nearest(constraints=NonlinearConstraint(square, *limits, lambda x: 2 * x))
    assert_solved(result, TARGET * radius / 3)
    assert_allclose(result.multipliers, [[multiplier]], atol=1e-6 if multiplier else 0)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_units_of_a_constraint_do_not_matter(scale):
    result = nearest(constraints=NonlinearConstraint(lambda x: scale * (x @ x), -inf, scale))
    assert result.success
    assert_allclose(result.x, TARGET / 3, atol=1e-6)
    assert_allclose(result.multipliers, [[1 / scale]], rtol=1e-5)


@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.coo_matrix, aslinearoperator, None])
def test_jacobians(form):
    jac = form and (lambda x: form(np.diag(3 * x**2 + 1)))
    result = nearest(
        constraints=NonlinearConstraint(lambda x: x**3 + x, [0, 0, 0], [2, 2, 30], jac)
    )
    assert_solved(result, [1, 0, 2])
    assert_allclose(result.multipliers, [[0.25, -1, 0]], atol=1e-6)


def test_a_pattern_saves_differences():
    calls, n = [], 200

    def cubic(x):
        calls.append(1)
        return x**3 + x

    constraint = NonlinearConstraint(cubic, -inf, 2, finite_diff_jac_sparsity=sp.eye(n))
    result = nearest(np.full(n, 2.0), x0=np.zeros(n), constraints=constraint)
    assert_solved(result, np.ones(n))
    assert len(calls) < n / 4 * result.njev


def test_a_matrix_of_values_with_redundant_entries():
    target = np.random.default_rng(0).standard_normal((4, 2))
    U, s, Vt = np.linalg.svd(target, full_matrices=False)
    orthonormal = NonlinearConstraint(lambda X: X.T @ X, np.eye(2), np.eye(2))
    result = nearest(target, x0=target, constraints=orthonormal)
    assert_solved(result, U @ Vt)
    (Y,) = result.multipliers
    assert_allclose(Y + Y.T, Vt.T * (s - 1) @ Vt, atol=1e-5)


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sp.csc_array, sp.coo_matrix])
def test_a_matrix_acts_on_the_flat_point(form):
    rng = np.random.default_rng(1)
    A, b, target = rng.standard_normal((2, 6)), rng.standard_normal(2), rng.standard_normal((2, 3))
    y = np.linalg.solve(A @ A.T, A @ target.ravel() - b)
    result = nearest(target, constraints=LinearConstraint(form(A), b, b))
    assert_solved(result, target - (y @ A).reshape(2, 3))
    assert_allclose(result.multipliers, [y], atol=1e-6)


def test_multipliers_come_in_order_and_make_the_sum_stationary():
    target, row = np.array([3.0, -2, 1, 2, 1]), np.array([1.0, 0, 0, 0, 0])
    constraints = [
        LinearConstraint(row, ub=0.5),
        LinearConstraint(np.empty((0, 5))),
        {"type": "eq", "fun": lambda x: x[2:4] - 0.5},
    ]
    result = nearest(target, m.Sphere(5), constraints=iter(constraints), bounds=Bounds(0, inf))
    assert_solved(result, [0.5, 0, 0.5, 0.5, 0.5])
    expected = [2], [], [0, 1], [0, -2, 0, 0, 0]  # as target − Σy·∇c = 2x
    for found, wanted in zip(result.multipliers, expected, strict=True):
        assert_allclose(found, wanted, atol=1e-5)
    assert_allclose(result.jac, 0, atol=1e-5)


@pytest.mark.parametrize("nothing", [None, (), []])
def test_no_constraints_make_a_plain_run(nothing):
    assert "multipliers" not in nearest(constraints=nothing)


def test_a_matrix_without_rows():
    assert_solved(nearest(constraints=LinearConstraint(np.empty((0, 3)))), TARGET)


def test_a_gradient_as_a_matrix():
    target = np.array([[1.0, 2, 0], [0, 2, 4]])
    ball = {"type": "ineq", "fun": lambda X: 1 - np.sum(X * X), "jac": lambda X: -2 * X}
    assert_solved(nearest(target, constraints=ball), target / 5)


@pytest.mark.parametrize("jac", [None, lambda z: 2 * z, lambda z: 2 * z.view(float)])
def test_a_gradient_at_a_complex_point(jac):
    target = np.array([1 + 2j, -2j])
    ball = NonlinearConstraint(lambda z: np.vdot(z, z).real, 0, 1, jac)
    assert_solved(nearest(target, m.Euclidean(2, dtype=complex), constraints=ball), target / 3)


def flat(x):
    return np.concatenate([flat(part) for part in x]) if isinstance(x, tuple) else x.ravel()


def doubled(x):
    return tuple(map(doubled, x)) if isinstance(x, tuple) else 2 * x


PAIR = m.Product(m.Euclidean(2), m.Euclidean(1))
TUPLES = {"product": m.Product(m.Euclidean(2, 2), m.Euclidean(2)), "power": m.Power(PAIR, 2)}


@pytest.mark.parametrize("name", TUPLES)
@pytest.mark.parametrize("form", ["point", "list", "flat", "differences", "matrix", "bounds"])
def test_tuples_are_flattened_part_after_part(name, form):
    target, upper = np.arange(1.0, 7), np.array([0, 5, 1, 9, 2, 3])
    if form in ("matrix", "bounds"):
        expected = np.minimum(target, upper)
        multipliers = target - expected
        terms = {"constraints": LinearConstraint(np.eye(6), ub=upper)}
        terms = {"bounds": Bounds(ub=upper)} if form == "bounds" else terms
    else:
        expected, multipliers = target / 2, [0.5]
        jac = {
            "point": doubled,
            "list": lambda x: list(doubled(x)),
            "flat": lambda x: list(2 * flat(x)),
        }.get(form)
        ball = NonlinearConstraint(lambda x: square(flat(x)), 0, square(expected), jac)
        terms = {"constraints": ball}
    result = rcg.minimize(lambda x: square(flat(x) - target) / 2, None, TUPLES[name], **terms)
    assert result.success
    assert_allclose(flat(result.x), expected, atol=1e-6)
    assert_allclose(result.multipliers, [multipliers], atol=1e-5)


@pytest.fixture(params=MODULES)
def library(request):
    return request.param, pytest.importorskip(MODULES[request.param])


@pytest.mark.parametrize("is_inherited", [False, True])
def test_a_library_differentiates_a_constraint(library, is_inherited):
    (name, xp), kinds = library, set()

    def ball(x):
        kinds.add(type(x))
        return 1 - xp.sum(x * x)

    result = rcg.minimize(
        lambda x: -3 * x[0] - 4 * x[1],
        [0.5, 0.5],
        m.Euclidean(2),
        jac=name if is_inherited else None,
        constraints={"type": "ineq", "fun": ball, "jac": None if is_inherited else name},
    )
    assert_solved(result, [0.6, 0.8])
    assert kinds - {np.ndarray}


@pytest.mark.filterwarnings("ignore:Converting a tensor")  # PyTorch's remark on the float() below
def test_a_constraint_outside_the_costs_library_is_differenced(library):
    ball = {"type": "ineq", "fun": lambda x: 1 - float(x[0]) ** 2 - float(x[1]) ** 2}
    result = rcg.minimize(
        lambda x: -3 * x[0] - 4 * x[1], [0.5, 0.5], m.Euclidean(2), jac=library[0], constraints=ball
    )
    assert_solved(result, [0.6, 0.8])


def test_a_constraint_on_a_subspace():
    d = np.array([1.0, 2, 3, 4])
    result = rcg.minimize(
        lambda X: d @ np.sum(X * X, 1),
        None,
        m.Grassmann(4, 2),
        constraints=NonlinearConstraint(lambda X: X[0] @ X[0], -inf, 0.25),
    )
    assert result.success
    assert_allclose(np.sum(result.x**2, 1), [0.25, 1, 0.75, 0], atol=1e-6)


class Circle(m.Manifold):
    def projection(self, x, v):
        return v - (x @ v) * x

    def retraction(self, x, u):
        return (x + u) / np.linalg.norm(x + u)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"bounds": [(None, 0.6), (None, None)]}, [0.6, 0.8]),
        ({"constraints": {"type": "ineq", "fun": lambda x: x[1] - 0.8}}, [0.6, 0.8]),
        ({"l1": 2}, [1, 0]),
    ],
)
def test_a_manifold_of_ones_own(terms, expected):
    result = nearest([4.0, 1], Circle(), np.array([0.8, 0.6]), **terms)
    assert_solved(result, expected)
    assert np.linalg.norm(result.x) == pytest.approx(1, abs=1e-12)


def test_least_squares_on_a_sphere():
    cap = LinearConstraint([1, 0, 0], ub=0)
    result = rcg.least_squares(lambda x: x - [2, 3, 4], None, m.Sphere(3), constraints=cap)
    assert_solved(result, [0, 0.6, 0.8])
    assert_allclose(result.multipliers, [[2]], atol=1e-5)
