"""Long calls on another thread, and BLAS held to one."""

import threading

import pytest

from rcg._runtime import blas_threads
from rcg._runtime.background import interruptibly


def test_the_result_comes_from_another_thread():
    assert interruptibly(threading.get_ident, lambda: False) != threading.get_ident()


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0, lambda: False)


def test_an_overdue_call_is_abandoned():
    released, answers = threading.Event(), iter([False, False, True])
    with pytest.raises(TimeoutError):
        interruptibly(lambda: released.wait(20), lambda: next(answers))
    released.set()


def test_without_threads_the_call_is_made_directly(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert interruptibly(threading.get_ident, lambda: False) == threading.get_ident()


def test_the_last_to_leave_restores_blas_even_after_an_error(monkeypatch):
    counts, context = [4], blas_threads.OneThread()
    monkeypatch.setattr(blas_threads, "controls", lambda: (lambda: counts[-1], counts.append))
    with context:
        with context:
            assert counts[-1] == 1
        assert counts[-1] == 1
    assert counts[-1] == 4
    counts.append(3)
    with pytest.raises(KeyError), context:
        raise KeyError
    assert counts[-2:] == [1, 3]


def test_scipys_own_openblas_obeys():
    threadpoolctl = pytest.importorskip("threadpoolctl")
    pools = threadpoolctl.ThreadpoolController().select(internal_api="openblas")
    with pools.limit(limits=2):
        before = [pool["num_threads"] for pool in pools.info()]
        if set(before) != {2} or any(p["threading_layer"] != "pthreads" for p in pools.info()):
            pytest.skip("needs an OpenBLAS with threads of its own")
        with blas_threads.one_blas_thread:
            assert 1 in [pool["num_threads"] for pool in pools.info()]
        assert [pool["num_threads"] for pool in pools.info()] == before
