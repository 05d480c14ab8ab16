"""The best of many starts."""

import multiprocessing
import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from scipy.sparse.linalg import LinearOperator

import rcg
from benchmarks.problems.many_minima import lennard_jones, spin_glass, thomson
from rcg import manifolds as m
from rcg._minimize.starts import trial
from rcg._minimize.starts.standings import Standings

LINE = m.Euclidean(1)
# x⁴/4 − x³/6 − x²/2 has the derivative x·(x² − x/2 − 1), and so minima at (1 ± √17)/4.
LOW, HIGH = (1 + np.sqrt(17)) / 4, (1 - np.sqrt(17)) / 4


def well(x):
    return np.sum(x**4 / 4 - x**3 / 6 - x**2 / 2)


def slope(x):
    return x**3 - x**2 / 2 - x


def from_high(fun=well, jac=slope, starts=12, **options):
    return rcg.minimize(fun, [HIGH - 0.1], LINE, jac=jac, starts=starts, **options)


def solve(problem, **options):
    return rcg.minimize(problem.fun, None, problem.manifold, jac=problem.jac, **options)


def assert_same(one, other):
    for name in ("x", "fun", "minima", "nit", "nfev", "njev", "status"):
        np.testing.assert_array_equal(one[name], other[name])


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("offset", [0, 1e7, -well(LOW)])
def test_the_lower_well_is_found_at_any_scale(scale, offset):
    result = from_high(lambda x: scale * (well(x) + offset), lambda x: scale * slope(x))
    assert result.success
    assert result.x == pytest.approx([LOW], abs=1e-3 if offset > 1 else 1e-6)
    assert result.minima.shape == (12,)
    assert result.minima[0] == result.fun
    assert (np.diff(result.minima) >= 0).all()
    values = result.minima / scale - offset
    assert np.minimum(abs(values - well(LOW)), abs(values - well(HIGH))).max() < 1e-4


@pytest.mark.parametrize(
    "options",
    [{"preconditioner": None}, {"textbook": True}, {"ftol": 1e-10}, {"gtol": 1e-6}, {"jac": None}],
    ids=str,
)
def test_other_methods(options):
    result = from_high(**options)
    assert result.success
    assert result.fun == pytest.approx(well(LOW))


def test_a_cluster_of_seven_atoms():
    problem = lennard_jones(7)
    assert solve(problem, starts=60).fun == pytest.approx(problem.minimum, abs=1e-6)


def test_it_takes_fewer_calls_than_a_loop():
    problem = thomson(50)
    result = solve(problem, starts=20)
    assert result.fun == pytest.approx(problem.minimum, abs=1e-8)
    assert result.nfev < 0.75 * sum(solve(problem, rng=seed).nfev for seed in range(20))


@pytest.mark.parametrize("make", [int, np.random.default_rng])
def test_the_first_run_is_the_plain_one(make):
    for seed in range(5):
        plain = solve(spin_glass(12), rng=make(seed))
        assert "minima" not in plain
        result = solve(spin_glass(12), rng=make(seed), starts=3)
        assert result.fun <= plain.fun
        assert plain.fun in result.minima


def test_it_is_repeatable_from_rng():
    one, same, other = (solve(spin_glass(12), starts=10, rng=seed) for seed in (1, 1, 2))
    assert_same(one, same)
    assert not np.array_equal(one.minima, other.minima)


def test_a_soft_direction_is_not_dropped_for_a_stiff_one():
    """Only the first start lies in the higher well, and the soft variable has far to go."""

    def fun(x):
        return well(x[0]) + 1e-6 * (x[1] - 3000) ** 2

    def jac(x):
        return np.array([slope(x[0]), 2e-6 * (x[1] - 3000)])

    result = rcg.minimize(fun, [HIGH, 3000], m.Euclidean(2), jac=jac, starts=8)
    assert result.x == pytest.approx([LOW, 3000])


def test_minima_on_an_edge():
    """A concave cost has a minimum at each vertex."""
    weights = np.array([1.0, 1.1, 1.2, 1.3])
    result = rcg.minimize(
        lambda x: -weights @ x**2,
        [0.97, 0.01, 0.01, 0.01],
        m.Simplex(4),
        jac=lambda x: -2 * weights * x,
        starts=16,
    )
    assert result.success
    assert result.fun == pytest.approx(-1.3)
    assert np.abs(result.minima[:, None] + weights).min(axis=1).max() < 1e-6


def two_wells(x):
    return np.array([x[0] ** 2 - 1, (x[0] - 1) / 4, 1])


def as_operator(x):
    J = np.array([[2 * x[0]], [1 / 4], [0]])
    return LinearOperator(J.shape, lambda v: J @ v, lambda u: J.T @ u)


def map_by_pickle(function, items):
    copy = pickle.loads(pickle.dumps(function))
    return [pickle.loads(pickle.dumps(copy(item))) for item in reversed(items)][::-1]


@pytest.mark.parametrize("jac", [None, as_operator])
def test_least_squares(jac):
    result = rcg.least_squares(two_wells, [-1.0], LINE, jac=jac, starts=9, workers=map_by_pickle)
    assert result.success
    assert result.minima[0] == result.cost == pytest.approx(0.5)
    assert result.fun == pytest.approx([0, 0, 1], abs=1e-6)
    assert result.jac @ np.ones(1) == pytest.approx([2, 0.25, 0], abs=1e-5)


@pytest.mark.parametrize("workers", [1, map_by_pickle])
def test_through_scipy(workers):
    options = {"manifold": LINE, "starts": 9, "workers": workers}
    result = scipy.optimize.minimize(
        well, [HIGH], jac=slope, method=rcg.scipy_method, options=options
    )
    assert result.x == pytest.approx([LOW])
    assert len(result.minima) == 9


def test_counts_cover_all_runs_and_history_the_best():
    values, slopes = [], []
    result = from_high(
        lambda x: values.append(x) or well(x), lambda x: slopes.append(x) or slope(x), history=True
    )
    assert (result.nfev, result.njev) == (len(values), len(slopes))
    assert result.history["fun"][-1] == result.fun
    assert len(result.history["fun"]) < result.nit


def test_disp_prints_a_line_for_each_start(capsys):
    result = from_high(starts=3, disp=True)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[1] for line in lines[:3]] == ["1", "2", "3"]
    assert result.message in lines[-1]


def test_starts_outside_the_domain_do_not_hide_a_success():
    result = from_high(lambda x: well(x) if x[0] > 0 else np.nan)
    assert result.success
    assert result.x == pytest.approx([LOW])
    assert result.minima[-1] == np.inf


def test_no_start_inside_the_domain():
    with pytest.warns(rcg.ConvergenceWarning, match="not finite") as warned:
        result = from_high(lambda x: np.nan)
    assert len(warned) == 1
    assert result.status == rcg.Status.NOT_FINITE


@pytest.mark.parametrize("tail", [(np.negative, lambda x: -np.ones(1)), None], ids=["line", "log"])
def test_an_unbounded_run_is_not_passed_over(tail):
    fun, jac = tail or (lambda x: -np.log1p(x), lambda x: -1 / (1 + x))
    with pytest.warns(rcg.ConvergenceWarning, match="unbounded.*Another start converged"):
        result = from_high(
            lambda x: well(x) if x[0] < 0 else fun(x[0]), lambda x: slope(x) if x[0] < 0 else jac(x)
        )
    assert not result.success


def test_maxiter_limits_each_run():
    result = solve(thomson(12), starts=5, maxiter=3)
    assert (result.status, result.nit, len(result.minima)) == (rcg.Status.MAX_ITERATIONS, 15, 5)


def test_maxtime_limits_all_runs():
    result = from_high(starts=10**9, maxtime=0.05)
    assert (result.status, result.success) == (rcg.Status.MAX_TIME, False)
    assert f"{len(result.minima)} of the 1000000000 starts" in result.message
    assert len(from_high(maxtime=0).minima) == 1


def after_calls(count, exception):
    calls = iter(range(count, -(10**9), -1))

    def callback(x):
        if next(calls) == 0:
            raise exception

    return callback


@pytest.mark.parametrize("count", [0, 30, 31, 32, 33])
def test_the_callback_ends_all_runs(count):
    result = from_high(starts=100, callback=after_calls(count, StopIteration))
    assert (result.status, result.nit) == (rcg.Status.CALLBACK, count + 1)
    assert result.minima[0] == result.fun


@pytest.mark.parametrize("count", [0, 60])
def test_ctrl_c_carries_the_best_run(count):
    callback = after_calls(count, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt) as raised:
        rcg.least_squares(two_wells, [-1.5], LINE, starts=100, callback=callback)
    result = raised.value.result
    assert (result.status, result.success) == (rcg.Status.CALLBACK, False)
    assert result.minima[0] == result.cost
    assert count == 0 or result.cost == pytest.approx(0.5)


def report(value, success, maxcv):
    status = rcg.Status.CONVERGED if success else rcg.Status.LINE_SEARCH_FAILED
    fields = {"fun": value, "success": success, "status": status, "maxcv": maxcv, "message": ""}
    return trial.Report(value, {}, scipy.optimize.OptimizeResult(fields), error=1e-12)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("winner", "loser", "second"),
    [
        ((2, True, 1e-9), (1, False, 0.5), np.inf),
        ((2, False, 0.1), (1, False, 0.5), np.inf),
        ((1, True, 1e-9), (2, True, 0), 2),
        ((1, False, 0), (2, True, 1e-9), 2),
        ((1, True, 0), (1 - 1e-13, False, 0), 1),
    ],
)
def test_feasibility_counts_before_value(winner, loser, second, order):
    first, last = [report(*winner), report(*loser)][::order]
    standings = Standings(2, first)
    standings.add(1, last)
    result = standings.result("fun")
    assert (result.fun, result.success, result.maxcv) == winner
    assert list(result.minima) == [winner[0], second]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"bounds": [(-2, 1)]}, 1),
        ({"constraints": scipy.optimize.LinearConstraint([[1.0]], ub=0.5)}, HIGH),
        ({"l1": 0.125}, max(np.roots([1, -0.5, -1, 0.125]))),
    ],
    ids=["bounds", "constraints", "l1"],
)
def test_with_side_terms(terms, expected):
    result = from_high(**terms)
    assert result.success
    assert result.x == pytest.approx([expected])
    assert len(result.minima) == 12
    assert result.minima[0] == result.fun
    assert_same(from_high(**terms, workers=map_by_pickle), result)


def test_workers_do_not_change_the_result():
    run = partial(solve, spin_glass(12), starts=20)
    alone = run()
    assert_same(run(workers=2), alone)
    assert not multiprocessing.active_children()
    assert_same(run(workers=map_by_pickle), alone)
    with ThreadPoolExecutor(2) as pool:
        assert_same(run(workers=pool.map), alone)


def fails_elsewhere(x, home):
    if os.getpid() != home:
        raise ZeroDivisionError("in a worker")
    return well(x)


def test_an_error_in_a_worker_is_raised_and_ends_the_pool():
    with pytest.raises(ZeroDivisionError, match="in a worker"):
        from_high(partial(fails_elsewhere, home=os.getpid()), starts=2, workers=2)
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"starts": 0}, ValueError, "starts must be 1 or more"),
        ({"starts": 2.5}, ValueError, "starts must be a whole number"),
        ({"starts": [[1.0], [2.0]]}, TypeError, "starts must be"),
        ({"workers": 0}, ValueError, "workers must be"),
        ({"workers": "all"}, TypeError, "workers must be"),
        ({"workers": 2, "fun": lambda x: well(x)}, TypeError, "picklable"),
        ({"workers": 2, "callback": print}, ValueError, "callback"),
        ({"workers": lambda function, items: []}, ValueError, "one result for each"),
    ],
)
def test_bad_input(options, error, text):
    with pytest.raises(error, match=text):
        from_high(**options)


def test_a_manifold_without_random_points():
    class Plane(m.Manifold):
        def projection(self, x, v):
            return v

        def retraction(self, x, u):
            return x + u

    with pytest.raises(ValueError, match="starts=2 needs random points"):
        rcg.minimize(well, np.ones(2), Plane(), starts=2)
