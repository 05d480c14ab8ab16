"""Exceptions, NaN, signals, threads, forks and leaks."""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import LinearOperator
from support import traced_bytes

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import random_definite, random_hermitian, second_difference

A, B = random_hermitian(5), random_definite(5, 1)


class InjectedError(Exception):
    pass


class Faulty:
    """A product that misbehaves at one call."""

    def __init__(self, matrix, position, fault):
        self.matrix, self.position, self.fault, self.calls = matrix, position, fault, 0

    def __call__(self, vector):
        self.calls += 1
        if self.calls - 1 != self.position:
            return self.matrix @ vector
        if self.fault is None:
            raise InjectedError
        return np.full(5, self.fault)


def run_with(role, product, k):
    arguments = {"A": A, "B": B, "x0": np.ones((5, k or 1)), "orthogonal_to": np.arange(5)}
    arguments[role] = (
        product if role == "callback" else LinearOperator((5, 5), product, dtype=float)
    )
    return rcg.eigenpairs(k=k, **arguments) if k else rcg.minimize_sphere(**arguments)


def clean_run(role, k):
    matrix = {"A": A, "B": B}.get(role, np.eye(5))
    product = Faulty(matrix, None, None)
    return matrix, run_with(role, product, k), product.calls


@pytest.mark.parametrize("k", [None, 2])
@pytest.mark.parametrize("role", ["A", "B", "preconditioner", "callback"])
def test_exception_at_every_call(role, k):
    matrix, clean, calls = clean_run(role, k)
    watchers = []
    for position in range(calls):
        product = Faulty(matrix, position, None)
        watchers.append(weakref.ref(product))
        with pytest.raises(InjectedError) as caught:
            run_with(role, product, k)
        assert caught.traceback[-1].name == "__call__"
    del product, caught
    gc.collect()
    assert not any(watcher() for watcher in watchers)
    np.testing.assert_array_equal(clean_run(role, k)[1].x, clean.x)


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
@pytest.mark.parametrize("k", [None, 2])
@pytest.mark.parametrize("fault", [np.nan, np.inf])
@pytest.mark.parametrize("role", ["A", "B", "preconditioner"])
def test_nan_at_every_call(role, fault, k):
    matrix, _, calls = clean_run(role, k)
    free = scipy.linalg.null_space([B @ np.arange(5)])
    wanted = scipy.linalg.eigvalsh(free.T @ A @ free, free.T @ B @ free)[: k or 1]
    failures = []
    for position in range(calls):
        result = run_with(role, Faulty(matrix, position, fault), k)
        if result.success:
            found = result.eigenvalues if k else [result.fun]
            assert found == pytest.approx(wanted, rel=1e-11)
        else:
            assert result.status == rcg.Status.NOT_FINITE
            failures.append(position)
    if k:  # a block starts again, unless the fault hit B times the constraint, or the last check
        in_last_check = failures[role == "B" :]
        assert in_last_check == list(range(calls - len(in_last_check), calls))
        assert len(failures) < calls / 2
    else:  # the answer rests on every product but the first few, which probe the operator
        assert len(failures) > calls / 2
        assert failures == list(range(failures[0], calls))


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
@pytest.mark.parametrize("scale", [0, 1e-310, 1e-170, 1e170, 1e307])
@pytest.mark.parametrize("role", ["A", "preconditioner"])
def test_no_product_is_handed_a_nan(role, scale):
    def operator(matrix):
        def multiply(vector):
            assert np.all(np.isfinite(vector))
            return matrix @ vector

        return LinearOperator((5, 5), multiply, dtype=float)

    scales = (scale, 1) if role == "A" else (1, scale or 1)
    with np.errstate(all="ignore"):
        result = rcg.eigenpairs(
            operator(scales[0] * A), 2, preconditioner=operator(scales[1] * np.eye(5))
        )
    assert result.x.shape[0] == 5


def test_nan_leaves_the_last_good_point():
    with pytest.warns(rcg.ConvergenceWarning, match="not finite"):
        result = rcg.minimize_sphere(LinearOperator((5, 5), Faulty(A, 5, np.nan), dtype=float))
    assert result.nit > 0
    assert result.fun == pytest.approx(result.x @ A @ result.x)


def test_product_may_keep_overwrite_and_reuse():
    kept, buffer = [], np.empty(5)

    def multiply(vector):
        np.matmul(A, vector, out=buffer)
        vector.fill(7)
        kept.append(vector)
        return buffer

    result = rcg.minimize_sphere(LinearOperator((5, 5), multiply, dtype=float))
    assert result.fun == pytest.approx(np.linalg.eigvalsh(A)[0])
    assert np.all(np.array(kept) == 7)


def test_a_signal_ends_a_long_run(lowest):
    # This run would take hours. The bound is loose: benchmarks/eigen/scaling.py measures the delay.
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    matrix, started = second_difference(300_000), time.perf_counter()
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
    try:
        with pytest.raises(KeyboardInterrupt):
            lowest(matrix, preconditioner="diagonal")
    finally:
        signal.signal(signal.SIGVTALRM, previous)
    assert time.perf_counter() - started < 20


def test_maxtime(lowest):
    result = lowest(second_difference(300_000), maxtime=0.2, preconditioner="diagonal")
    assert (result.status, result.success) == (rcg.Status.MAX_TIME, False)


def solve_grid(seed, workers=2):
    return rcg.eigenpairs(GRID, 2, rng=seed, workers=workers, gtol=1e-4).x


GRID = matrices.anderson_lattice(60, 60)


def test_eight_threads_share_a_matrix():
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(solve_grid, range(8), [None, 1, 2, 1] * 2))
    np.testing.assert_array_equal(answers, [solve_grid(seed, 1) for seed in range(8)])


@pytest.mark.filterwarnings("ignore:.*fork.*")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_child_forked_after_threads_were_used():
    parent = solve_grid(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(solve_grid, [0]).get(120), parent)


def test_solve_nested_in_a_product():
    def shifted(vector):
        return A @ vector - rcg.minimize_sphere(B).fun * vector

    result = rcg.minimize_sphere(LinearOperator((5, 5), shifted, dtype=float))
    assert result.fun == pytest.approx(np.linalg.eigvalsh(A)[0] - np.linalg.eigvalsh(B)[0])


def test_small_solves_leave_no_objects():
    def solve_many():
        for _ in range(200):
            rcg.eigenpairs(A, 2, B=B, history=True)
        return traced_bytes()

    tracemalloc.start()
    try:
        first = solve_many()
        assert solve_many() - first < 200 * 16
    finally:
        tracemalloc.stop()


def run_script(script):
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    command = [
        sys.executable,
        "-c",
        "import resource, numpy as np, scipy.sparse as sp, rcg\n" + script,
    ]
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stdout


needs_plain_linux = pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="measures a Linux process's memory, which AddressSanitizer takes over",
)


@needs_plain_linux
def test_many_solves_leave_memory_flat():
    growth = run_script("""
sparse = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(16, 16), format="csr")
def solve(count):
    for _ in range(count):
        rcg.minimize_sphere(sparse, maxiter=9)
    return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
before = solve(1000)
print(solve(15_000) - before)
""")
    assert int(growth) < 200_000


@needs_plain_linux
def test_memory_that_cannot_be_had():
    output = run_script("""
A = sp.identity(10**7, format="csr")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2 * 10**8, -1))
try:
    rcg.minimize_sphere(A)
except MemoryError as error:
    print(error)
print(rcg.minimize_sphere(sp.identity(10)).fun)
""")
    assert "Unable to allocate" in output
    assert float(output.split()[-1]) == pytest.approx(1)
