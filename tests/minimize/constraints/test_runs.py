"""Options, limits and results of runs with side terms."""

import ctypes
import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from constraint_support import BALL, TARGET, assert_solved, nearest, soft_threshold
from numpy.testing import assert_allclose, assert_array_equal
from scipy import LowLevelCallable
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import rcg
from rcg import manifolds as m

D, CENTRE = np.geomspace(1, 100, 8), np.array([2.0, -2, 0.5, -0.01, 3, 0.2, -4, 0.001])
BOX = Bounds(-1, 1)
TERMS = {
    "bounds": ({"bounds": BOX}, np.clip(CENTRE, -1, 1)),
    "rows": ({"constraints": LinearConstraint(np.eye(8), -1, 1)}, np.clip(CENTRE, -1, 1)),
    "l1": ({"l1": 1}, soft_threshold(CENTRE, 1 / D)),
}


def cost(x):
    return D @ (x - CENTRE) ** 2 / 2


def solve(fun=cost, **options):
    return rcg.minimize(fun, np.zeros(8), m.Euclidean(8), jac=lambda x: D * (x - CENTRE), **options)


@pytest.fixture(params=TERMS)
def terms(request):
    return TERMS[request.param][0]


def full_cost(x, terms):
    return cost(x) + terms.get("l1", 0) * np.abs(x).sum()


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize(
    "options",
    [
        {"hess": lambda x: np.diag(D)},
        {"hess": lambda x: sp.diags(D)},
        {"hessp": lambda x, v: D * v},
        {"hessp": lambda x, v: D * v, "preconditioner": lambda x, v: v / D},
        {"preconditioner": lambda x, v: v / D},
        {"preconditioner": "newton"},
        {"preconditioner": "lbfgs"},
        {"preconditioner": None},
        {"beta": "FR"},
        {"escape_saddles": False},
        {"starts": 3},
    ],
    ids=lambda options: "-".join(options),
)
def test_every_aid_reaches_the_same_point(name, options):
    terms, expected = TERMS[name]
    result = solve(**terms, **options)
    assert_solved(result, expected, atol=1e-5)
    if "hess" in options or "hessp" in options:
        assert result.nhev > 0


@pytest.mark.parametrize("gtol", [1e-3, 1e-10])
def test_gtol_bounds_the_gradient_of_the_lagrangian(gtol):
    result = solve(bounds=BOX, gtol=gtol)
    assert result.success
    assert np.linalg.norm(D * (result.x - CENTRE) + result.multipliers[0]) <= gtol


def test_ftol_ends_sooner_at_a_feasible_point():
    loose, tight = solve(bounds=BOX, ftol=1e-3), solve(bounds=BOX)
    assert loose.success
    assert loose.maxcv == 0
    assert loose.fun == pytest.approx(cost(np.clip(CENTRE, -1, 1)), rel=1e-3)
    assert loose.nfev <= tight.nfev


def test_a_riemannian_gradient():
    target = np.array([3.0, -1, 4])
    options = {"jac": lambda x: (x @ target) * x - target, "riemannian_jac": True}
    assert_solved(nearest(target, m.Sphere(3), bounds=Bounds(0), **options), [0.6, 0, 0.8])


@pytest.mark.parametrize("jac", [True, None])
def test_a_compiled_cost(jac):
    def function(n, x, gradient=None):
        miss = np.ctypeslib.as_array(x, (n,)) - TARGET
        if gradient:
            np.ctypeslib.as_array(gradient, (n,))[:] = miss
        return miss @ miss / 2

    arrays = [ctypes.POINTER(ctypes.c_double)] * (2 if jac else 1)
    fun = LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, *arrays)(function))
    result = rcg.minimize(fun, None, m.Euclidean(3), jac=jac, constraints=BALL, bounds=Bounds(0))
    assert_solved(result, np.sqrt([0.5, 0, 0.5]))


@pytest.mark.parametrize("maxiter", [0, 1, 4])
def test_maxiter_counts_all_the_rounds(terms, maxiter):
    result = solve(maxiter=maxiter, **terms)
    assert (result.status, result.nit) == (rcg.Status.MAX_ITERATIONS, maxiter)
    assert result.fun == pytest.approx(full_cost(result.x, terms), rel=1e-12)
    assert result.maxcv == (0 if "l1" in terms else max(np.abs(result.x).max() - 1, 0))


def test_maxtime(terms):
    result = solve(maxtime=1e-9, **terms)
    assert result.status == rcg.Status.MAX_TIME
    assert result.fun == pytest.approx(full_cost(result.x, terms), rel=1e-12)


def test_a_callback_sees_the_callers_cost_at_every_step(terms):
    seen = []
    result = solve(callback=lambda intermediate_result: seen.append(intermediate_result), **terms)
    assert [each.nit for each in seen] == list(range(1, result.nit + 1))
    assert_allclose([each.fun for each in seen], [full_cost(each.x, terms) for each in seen], 1e-9)


def test_a_callback_stops_the_whole_run(terms):
    seen = []

    def callback(x):
        seen.append(x)
        if len(seen) == 5:
            raise StopIteration

    result = solve(callback=callback, **terms)
    assert (result.status, result.nit) == (rcg.Status.CALLBACK, 5)
    assert_array_equal(result.x, seen[-1])


def test_history_and_disp_cover_the_whole_run_once(terms, capsys):
    result = solve(history=True, disp=True, **terms)
    assert {len(column) for column in result.history.values()} == {result.nit + 1}
    assert result.history["fun"][-1] == result.fun
    assert capsys.readouterr().out.count(result.message) == 1


def test_every_call_is_counted(terms):
    calls = []
    assert solve(lambda x: calls.append(1) or cost(x), **terms).nfev == len(calls)


def test_ctrl_c_at_any_call_leaves_a_result(terms):
    total, known = solve(**terms).nfev, 0
    for last in np.linspace(4, total, 15).astype(int):
        calls = iter(range(1, total + 1))

        def fun(x, calls=calls, last=last):
            if next(calls) == last:
                raise KeyboardInterrupt
            return cost(x)

        with pytest.raises(KeyboardInterrupt) as caught:
            solve(fun, **terms)
        result = caught.value.result
        assert not result.success
        assert {"maxcv", "multipliers"} <= set(result)
        if not np.isnan(result.fun):  # which it is while x is evaluated anew
            known += 1
            assert result.fun == pytest.approx(full_cost(result.x, terms), rel=1e-9)
    assert known


def test_ctrl_c_in_a_constraint_is_not_followed_by_more_calls():
    calls = []

    def ball(x):
        calls.append(1)
        if len(calls) >= 12:
            raise KeyboardInterrupt
        return 1 - x @ x

    with pytest.raises(KeyboardInterrupt) as caught:
        nearest(constraints=BALL | {"fun": ball})
    assert caught.value.result.x.shape == (3,)
    assert len(calls) == 12


@pytest.mark.parametrize("form", ["bounds", "rows", "l1"])
def test_thousands_of_limits_need_no_dense_matrix(form):
    n = 4000
    target = np.random.default_rng(0).standard_normal(n)
    terms, expected = {
        "bounds": ({"bounds": BOX}, np.clip(target, -1, 1)),
        "rows": ({"constraints": LinearConstraint(sp.eye(n), -1, 1)}, np.clip(target, -1, 1)),
        "l1": ({"l1": 1}, soft_threshold(target, 1)),
    }[form]
    tracemalloc.start()
    try:
        result = nearest(target, **terms)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_solved(result, expected, atol=1e-5)
    assert peak < n * n  # an eighth of a dense matrix


def test_the_callers_objects_are_unchanged():
    unsorted = sp.csr_array(([1.0, 1, 1], [2, 0, 0], [0, 3]), shape=(1, 3))
    linear, ball = LinearConstraint(unsorted, -9, 9), NonlinearConstraint(np.linalg.norm, 0, 1)
    given = {
        "x0": np.array([5.0, -5, 5]),
        "bounds": Bounds(np.zeros(3), np.ones(3)),
        "l1": np.full(3, 0.1),
        "constraints": [linear, ball, {"type": "ineq", "fun": np.sum}],
    }
    before = pickle.dumps(given)
    assert_solved(nearest(**given), np.sqrt([0.5, 0, 0.5]))
    assert pickle.dumps(given) == before


def test_a_constraint_may_spoil_its_argument_and_reuse_its_result():
    value, row = np.empty(1), np.empty(3)

    def fun(x):
        value[:], x[:] = 1 - x @ x, np.nan
        return value

    def jac(x):
        row[:], x[:] = -2 * x, np.nan
        return row

    assert_solved(nearest(constraints={"type": "ineq", "fun": fun, "jac": jac}), TARGET / 3)


def test_results_repeat_and_can_be_pickled():
    first, second = (nearest(constraints=BALL, bounds=Bounds(0), history=True) for _ in range(2))
    loaded = pickle.loads(pickle.dumps(first))
    np.testing.assert_equal(
        [loaded[key] for key in ("x", "multipliers", "maxcv", "status")],
        [second[key] for key in ("x", "multipliers", "maxcv", "status")],
    )
