"""Long calls on another thread."""

import threading

import pytest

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
