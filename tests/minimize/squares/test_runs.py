"""Losses, options, the result, and awkward or published problems."""

import itertools
import pickle

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import rcg
from benchmarks.problems import pose_graphs
from rcg import manifolds as m

T = np.linspace(0, 3, 30)
Y = 2 * np.exp(-T) + np.random.default_rng(0).normal(0, 0.05, 30) + (np.arange(30) % 7 == 3)
X0 = np.array([1.0, 0.3])


def decay(x, y=Y):
    return x[0] * np.exp(-x[1] * T) - y


def decay_jacobian(x, y=Y):
    return np.exp(-x[1] * T)[:, None] * np.c_[T**0, -x[0] * T]


def fit(fun=decay, jac=decay_jacobian, **options):
    return rcg.least_squares(fun, X0, m.Euclidean(2), jac=jac, **options)


def by_scipy(**options):
    tolerances = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    return scipy.optimize.least_squares(decay, X0, decay_jacobian, **tolerances, **options)


def geman_mcclure(z):
    return np.array([z / (1 + z), (1 + z) ** -2, -2 * (1 + z) ** -3])


@pytest.mark.parametrize("jac", [decay_jacobian, None])
@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan", geman_mcclure])
def test_losses(loss, jac):
    result, expected = fit(jac=jac, loss=loss, f_scale=0.3), by_scipy(loss=loss, f_scale=0.3)
    assert result.cost == pytest.approx(expected.cost, rel=1e-9)
    assert_allclose(result.x, expected.x, rtol=1e-4)


def test_fields_with_args_after_pickling():
    calls = []
    result = fit(
        lambda x, y: calls.append("fun") or decay(x, y).reshape(5, 6),
        lambda x, y: calls.append("jac") or decay_jacobian(x),
        args=(2 * Y,),
        history=True,
    )
    result = pickle.loads(pickle.dumps(result))
    r, J = decay(result.x, 2 * Y), decay_jacobian(result.x)
    assert result.success
    assert_array_equal(result.fun, r)
    assert_array_equal(result.jac, J)
    assert_allclose(result.grad, J.T @ r, atol=1e-13)
    assert result.grad_norm == pytest.approx(np.linalg.norm(J.T @ r), abs=1e-13)
    assert result.history["fun"][-1] == result.cost == pytest.approx(r @ r / 2)
    assert (result.nfev, result.njev) == (calls.count("fun"), calls.count("jac"))


def test_callbacks_and_display(capsys):
    points, results = [], []
    result = fit(callback=points.append, disp=True)
    assert result.message in capsys.readouterr().out
    fit(callback=lambda intermediate_result: results.append(intermediate_result))
    assert len(points) == len(results) == result.nit
    for x, each in zip(points, results, strict=True):
        assert_array_equal(each.fun, decay(x))
        assert each.cost == pytest.approx(each.fun @ each.fun / 2)


def test_tolerances_and_limits():
    full, least = fit(), by_scipy().cost
    loose = fit(ftol=1e-3)
    assert loose.success
    assert loose.nit < full.nit
    assert loose.cost <= least * (1 + 1e-3)
    for gtol in (1e-2, 1e-11):
        assert np.linalg.norm(fit(gtol=gtol).grad) <= gtol
    assert fit(textbook=True, gtol=1e-6).cost == pytest.approx(least)
    assert fit(maxiter=1).nit == 1
    for jac, limit in itertools.product(
        (None, decay_jacobian), ({"maxiter": 0}, {"maxiter": 1}, {"maxtime": 1e-9})
    ):
        result = fit(jac=jac, **limit)
        assert not result.success
        assert next(iter(limit)) in result.message
        assert_array_equal(result.fun, decay(result.x))


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("jac", [decay_jacobian, None])
def test_ctrl_c_at_any_call(jac, history):
    def interrupted(x):
        if (left := next(countdown)) == 0:
            raise KeyboardInterrupt
        assert left > 0
        return decay(x)

    for call in range(4, fit(jac=jac).nfev):
        countdown = itertools.count(call, -1)
        with pytest.raises(KeyboardInterrupt) as caught:
            fit(interrupted, jac, history=history)
        result = caught.value.result
        assert not result.success
        assert_array_equal(result.fun, decay(result.x))
        assert result.cost == pytest.approx(result.fun @ result.fun / 2)
        assert not history or result.history["fun"][-1] == result.cost


@pytest.mark.parametrize("is_given", [False, True])
def test_flat_directions(is_given):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((9, 2)) @ rng.standard_normal((2, 5)), rng.standard_normal(9)
    jac = (lambda x: A) if is_given else None
    result = rcg.least_squares(lambda x: A @ x - b, np.zeros(5), m.Euclidean(5), jac=jac)
    assert_allclose(A @ result.x, A @ np.linalg.pinv(A, 1e-10) @ b, atol=1e-5)
    assert np.linalg.norm(result.x) < 100


@pytest.mark.parametrize(
    ("fun", "x0", "manifold"),
    [
        (lambda x: x[0] * x[1] - 1, [0.0, 0], m.Euclidean(2)),
        (lambda x: x**2 - 1, [0.0, 1], m.Euclidean(2)),
        (lambda x: x**3 - 1, [0.0], m.Euclidean(1)),
        (lambda x: x + np.eye(3)[0], [1.0, 0, 0], m.Sphere(3)),
        (lambda x: x, [0.0, 0], m.Euclidean(2)),
        (lambda x: x**2, [1.0, 2], m.Euclidean(2)),
    ],
    ids=["zero", "saddle", "inflection", "maximum", "at the root", "double root"],
)
def test_stationary_starts_and_roots(fun, x0, manifold):
    result = rcg.least_squares(fun, np.array(x0), manifold)
    assert result.success
    assert result.cost < 1e-20


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("loss", ["linear", "arctan"])
def test_residuals_that_are_not_finite(loss, bad):
    outside = []

    def fun(x):
        return np.log(x) if x[0] > 0 else outside.append(x) or [bad]

    result = rcg.least_squares(fun, [20.0], m.Euclidean(1), loss=loss)
    assert outside
    assert_allclose(result.x, 1)
    with pytest.warns(rcg.ConvergenceWarning, match="not finite at x0"):
        assert not rcg.least_squares(fun, [-1.0], m.Euclidean(1), loss=loss).success


def test_alignment_far_from_the_origin():
    rng, manifold = np.random.default_rng(0), m.SpecialEuclidean(3)
    P, R = 5e6 + 100 * rng.standard_normal((30, 3)), m.SpecialOrthogonal(3).random_point(1)
    Q = P @ R.T + [10, 20, 30]
    J = np.c_[np.concatenate([np.kron(np.eye(3), p) for p in P]), np.tile(np.eye(3), (30, 1))]
    for jac in (None, lambda x: J):
        result = rcg.least_squares(
            lambda x: P @ x[0].T + x[1] - Q, (np.eye(3), np.zeros(3)), manifold, jac=jac
        )
        assert result.cost < 1e-11
        assert_allclose(result.x[0], R, atol=1e-8)


@pytest.mark.parametrize("name", pose_graphs.PUBLISHED_MINIMA)
def test_public_pose_graphs(name):
    if (graph := pose_graphs.load(name)) is None:
        pytest.skip(f"{name} is not in the folder that RCG_POSE_GRAPHS names")
    fun, jac = graph.squares()
    result = rcg.least_squares(fun, graph.chordal_start(), graph.manifold(), jac=jac)
    assert result.success
    assert 2 * result.cost == pytest.approx(pose_graphs.PUBLISHED_MINIMA[name], rel=5e-4)
    if name == "intel":
        again = rcg.least_squares(fun, result.x, graph.manifold(), jac=jac)
        assert again.success
        assert again.njev <= 10


@pytest.mark.parametrize("is_given", [False, True])
def test_more_garbow_and_hillstrom(is_given):
    pytest.importorskip("autograd")
    from benchmarks.problems.sums_of_squares import PROBLEMS, PUBLISHED_DIGITS

    for name, problem in PROBLEMS.items():
        x0, jac = problem.x0, problem.jacobian if is_given else None
        with np.errstate(all="ignore"):
            result = rcg.least_squares(problem.residuals, x0, m.Euclidean(len(x0)), jac=jac)
        assert result.success, name
        assert np.isclose(2 * result.cost, problem.minima, PUBLISHED_DIGITS, 1e-18).any(), name


@pytest.mark.parametrize(
    ("scale", "slope", "cause"),
    [(1e-200, 1e-200, "underflow"), (1, np.nan, "their Jacobian is not")],
)
def test_numbers_out_of_range_are_named(scale, slope, cause):
    with pytest.warns(rcg.ConvergenceWarning, match=cause):
        result = rcg.least_squares(
            lambda x: scale * (x - 2),
            np.ones(3),
            rcg.manifolds.Euclidean(3),
            jac=lambda x: slope * np.eye(3),
        )
    assert not result.success
