"""OpenBLAS is held to one thread only for a while, and the user's setting always comes back."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import rcg
from benchmarks.problems.matrices import grid_laplacian
from rcg._runtime.blas_threads import one_blas_thread

POOLS = ThreadpoolController().select(internal_api="openblas")
USERS = 3
pytestmark = [
    pytest.mark.skipif(
        {pool["threading_layer"] for pool in POOLS.info()} != {"pthreads"},
        reason="needs an OpenBLAS with threads of its own",
    ),
    pytest.mark.filterwarnings("ignore:.*fork"),
]
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def counts():
    return {pool["num_threads"] for pool in POOLS.info()}


def on_another_thread(function, *arguments, **keywords):
    with ThreadPoolExecutor(1) as executor:
        return executor.submit(function, *arguments, **keywords).result()


@pytest.fixture(autouse=True)
def users_setting():
    """Made as at start-up: by no live thread, to which threadpoolctl might reserve the pools."""
    with POOLS.limit(limits=None):
        pass
    limit = on_another_thread(POOLS.limit, limits=USERS)
    yield
    on_another_thread(limit.restore_original_limits)


def counts_in_a_child():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(counts_after_a_solve)


def counts_after_a_solve():
    rcg.eigenpairs(grid_laplacian(9, 10), 3)
    return counts()


@contextmanager
def neighbour():
    """Another thread, which enters now. It leaves when told to, and lives on."""
    with ThreadPoolExecutor(1) as executor:
        executor.submit(one_blas_thread.__enter__).result()
        yield lambda: executor.submit(one_blas_thread.__exit__).result()


def test_nesting_and_errors():
    with one_blas_thread:
        with pytest.raises(KeyError), one_blas_thread:
            raise KeyError
        assert counts() == {1}
    assert counts() == {USERS}


def test_the_last_thread_to_leave_restores_the_count():
    with neighbour() as leave:
        with one_blas_thread:
            leave()
            assert counts() == {1}
        assert counts() == {USERS}


def test_the_last_thread_to_leave_restores_the_count_of_a_users_block():
    with POOLS.limit(limits=2):
        one_blas_thread.__enter__()
        with neighbour() as leave:
            one_blas_thread.__exit__()
            leave()
        assert counts() == {2}


def test_a_setting_made_meanwhile_stays():
    with neighbour() as leave:
        on_another_thread(POOLS.limit, limits=2)
        leave()
    assert counts() == {2}


@needs_fork
def test_a_fork_while_another_thread_is_inside():
    with neighbour() as leave:
        seen = counts(), counts_in_a_child()
        leave()
    assert seen == ({1}, {USERS})


def test_solves_on_several_threads():
    A = grid_laplacian(9, 10)
    with ThreadPoolExecutor(3) as executor:
        results = executor.map(lambda near: rcg.eigenpairs(A, 3, near=near), np.linspace(1, 2, 9))
        assert all(result.success for result in results)
        assert counts() == {USERS}


def test_any_thread_can_set_the_count_after_a_solve():
    rcg.eigenpairs(grid_laplacian(9, 10), 3, near=1)
    on_another_thread(POOLS.limit, limits=2)
    assert counts() == {2}


def run_out_of_time(A):
    assert rcg.eigenpairs(A, 200, near=1, maxtime=0.5).status == rcg.Status.MAX_TIME


def press_ctrl_c(A):
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        rcg.eigenpairs(A, 200, near=1)


@needs_fork
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("interrupt", [run_out_of_time, press_ctrl_c])
def test_an_interrupted_factorisation_leaves_the_users_setting(interrupt):
    before = set(threading.enumerate())
    interrupt(grid_laplacian(30, 31, 32))
    seen = [counts(), counts_in_a_child()]
    with POOLS.limit(limits=2):
        for thread in set(threading.enumerate()) - before:
            if not thread.daemon:
                thread.join()
        seen.append(counts())
    assert [*seen, counts()] == [{USERS}, {USERS}, {2}, {USERS}]
