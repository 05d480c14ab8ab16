"""Exceptions, NaN, signals, threads and forks: the run ends rightly and the next one works."""

import contextlib
import gc
import itertools
import multiprocessing
import os
import signal
import threading
import time
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from manifold_support import (
    OwnSphere,
    distance_cost,
    flat,
    rayleigh,
    rayleigh_gradient,
    through_scipy,
)
from numpy.testing import assert_allclose, assert_array_equal
from support import traced_bytes

import rcg
from rcg import Status
from rcg import manifolds as m

METHODS = (
    "projection",
    "retraction",
    "differentiated_retraction",
    "inner_product",
    "euclidean_to_riemannian_gradient",
)
PLACES = ("fun", "jac", "preconditioner", "callback", *METHODS)


class InjectedError(Exception):
    pass


def run_with_fault(place, position, fault, solve=rcg.minimize):
    """Pass the result of one call through `fault`. Return None if there were fewer calls."""
    calls, manifold = itertools.count(), OwnSphere()
    parts = {
        "fun": rayleigh,
        "jac": rayleigh_gradient,
        "preconditioner": lambda x, v: v / 2,
        "callback": lambda x: 0.0,
    }
    sound = parts.get(place) or getattr(OwnSphere(), place)

    def faulty(*arguments):
        result = sound(*arguments)
        return fault(result) if next(calls) == position else result

    if place in parts:
        parts[place] = faulty
    else:
        setattr(manifold, place, faulty)
    result = solve(x0=np.array([3.0, 1, 1]), manifold=manifold, **parts)
    return result if next(calls) > position else None


def throw(result):
    raise InjectedError


@pytest.mark.parametrize(
    ("place", "solve"),
    [
        *((place, rcg.minimize) for place in PLACES),
        *((place, through_scipy) for place in PLACES[:4]),
    ],
)
def test_an_exception_at_every_call_surfaces(place, solve):
    for position in itertools.count():
        try:
            result = run_with_fault(place, position, throw, solve)
        except InjectedError as error:
            traceback = error.__traceback__
        else:
            break
        while traceback.tb_next:
            traceback = traceback.tb_next
        assert traceback.tb_frame.f_code is throw.__code__
    assert result is None  # no exception was swallowed
    assert position > 0


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("place", PLACES)
def test_a_nan_ends_the_run_only_where_no_other_step_avoids_it(place, bad):
    clean, failures = run_with_fault(place, 0, lambda result: result), []
    assert clean.success
    for position in itertools.count():
        try:
            result = run_with_fault(place, position, lambda result: result + bad)
        except ValueError:
            assert place == "retraction"
            assert position < 2  # while x0 is checked
            continue
        if result is None:
            break
        assert np.linalg.norm(result.x) == pytest.approx(1)
        if result.success:
            assert_allclose(abs(result.x), [1, 0, 0], atol=1e-7)
        else:
            assert result.status in (Status.NOT_FINITE, Status.LINE_SEARCH_FAILED)
            failures.append(position)
    if place in ("fun", "jac", "euclidean_to_riemannian_gradient"):
        assert failures == [0]  # at x0
    elif place == "preconditioner":  # once for each iterate; an examination does without
        assert failures == list(range(len(failures)))
        assert clean.nit <= len(failures) < position
    elif place in ("projection", "inner_product"):  # at an iterate, but not at a trial
        assert 0 < len(failures) < position / 2
    else:
        assert failures == []


def refusing_nan(function):
    def checked(*arguments):
        assert np.all(np.isfinite(flat(arguments)))
        return function(*arguments)

    return checked


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
@pytest.mark.parametrize("x0", [[1.0, 0, 0], [0.0, 1, 0], [3.0, 1, 1]])
@pytest.mark.parametrize("scale", [0, 1e-310, 1e-170, 1, 1e170, 1e307])
@pytest.mark.parametrize("by_differences", [False, True])
def test_no_function_of_the_user_is_handed_a_nan(x0, scale, by_differences):
    manifold = OwnSphere()
    for name in METHODS:
        setattr(manifold, name, refusing_nan(getattr(OwnSphere(), name)))
    with np.errstate(all="ignore"):
        result = rcg.minimize(
            refusing_nan(lambda x: scale * rayleigh(x)),
            x0,
            manifold,
            jac=None if by_differences else refusing_nan(lambda x: scale * rayleigh_gradient(x)),
            preconditioner=refusing_nan(lambda x, v: v),
            callback=refusing_nan(lambda x: None),
        )
    assert np.linalg.norm(result.x) == pytest.approx(1)


@pytest.mark.parametrize("place", [place for place in PLACES if place != "callback"])
def test_a_result_of_the_wrong_size_is_refused(place):
    with pytest.raises(ValueError, match="shape"):
        run_with_fault(place, 0, lambda result: np.ones(1000))


def test_a_cost_that_turns_nan_for_good():
    calls = itertools.count()
    with pytest.warns(rcg.ConvergenceWarning, match="not finite"):
        result = rcg.minimize(
            lambda x: rayleigh(x) if next(calls) < 10 else np.nan,
            None,
            m.Sphere(50),
            jac=rayleigh_gradient,
        )
    assert result.status == Status.NOT_FINITE
    assert result.fun == rayleigh(result.x)


def test_stop_iteration_from_a_cost_is_not_taken_for_the_callbacks():
    values = iter([3.0, 2.0])
    with pytest.raises(StopIteration):
        rcg.minimize(lambda x: next(values), None, m.Sphere(3), jac=rayleigh_gradient)


def slowly(function):
    def slow(x):
        time.sleep(0.01)
        return function(x)

    return slow


SLOW_RUNS = {
    "iterations": (slowly(rayleigh), rayleigh_gradient),
    "one line search": (slowly(rayleigh), lambda x: -rayleigh_gradient(x)),
    "one finite-difference gradient": (slowly(rayleigh), None),
}


@pytest.mark.parametrize(("fun", "jac"), SLOW_RUNS.values(), ids=SLOW_RUNS)
def test_maxtime_holds_inside(fun, jac):
    result = rcg.minimize(fun, np.ones(100), m.Sphere(100), jac=jac, maxtime=0.05)
    assert result.status == Status.MAX_TIME
    assert result.nfev <= 7
    assert result.fun == rayleigh(result.x)


@pytest.mark.parametrize("by_differences", [False, True])
def test_ctrl_c_ends_a_run_without_python_in_it(by_differences, ctrl_c):
    compiled = pytest.importorskip("manifold_compiled")
    n = 200000
    fun, jac = compiled.rayleigh(np.arange(1.0, n + 1) ** 3)
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    started = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            rcg.minimize(fun, None, m.Sphere(n), jac=None if by_differences else jac, maxtime=20)
    finally:
        timer.join()
    assert time.monotonic() - started < 10
    if result := getattr(caught.value, "result", None):  # or the run had not yet begun
        assert np.linalg.norm(result.x) == pytest.approx(1)


SHARED = m.Product(
    m.Stiefel(8, 3), m.PositiveDefinite(4), m.Power(m.Oblique(3, 4), 2), m.Simplex(3)
)


def solve_shared(seed):
    fun, jac = distance_cost(SHARED, seed)
    return flat(rcg.minimize(fun, None, SHARED, jac=jac, maxiter=25).x)


def test_eight_threads_share_a_manifold():
    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(solve_shared, range(8))), [*map(solve_shared, range(8))])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_gives_the_same_answer():
    expected = solve_shared(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(solve_shared, (0,)).get(60), expected)


@pytest.mark.parametrize("fails", [False, True])
def test_a_run_lets_go_of_the_users_objects_at_once(fails):
    def fun(x):
        return throw(x) if fails and abs(x[0]) > 0.99 else rayleigh(x)

    manifold = OwnSphere()
    references = weakref.ref(fun), weakref.ref(manifold)
    gc.disable()
    try:
        with pytest.raises(InjectedError) if fails else contextlib.nullcontext():
            rcg.minimize(fun, np.ones(5), manifold, callback=fun)
        del fun, manifold
        assert [reference() for reference in references] == [None, None]
    finally:
        gc.enable()


def test_memory_stays_flat():
    manifold = m.Power(m.Sphere(3), 2)

    def solve_many(count):
        for _ in range(count):
            rcg.minimize(np.sum, np.eye(2, 3), manifold, jac=np.ones_like, history=True)
            with contextlib.suppress(ValueError):
                rcg.minimize(np.sum, np.eye(2, 3), manifold, jac=np.ravel)
        return traced_bytes()

    tracemalloc.start()
    try:
        before, after = solve_many(40), solve_many(200)
    finally:
        tracemalloc.stop()
    assert after - before < 200 * 16  # less than the smallest object for each round
