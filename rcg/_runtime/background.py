"""Run a long call of a library on another thread, so that Ctrl-C and the clock are still heard."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from rcg._runtime.blas_threads import one_blas_thread

T = TypeVar("T")

POLL_SECONDS = 0.02


def interruptibly(function: Callable[[], T], is_overdue: Callable[[], bool]) -> T:
    """`function` must release the GIL. If it is abandoned, it runs on to its end unheard."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=work, name="rcg factorisation")
    try:
        worker.start()
    except RuntimeError:  # the process may have no more threads
        return function()
    try:
        while not wait([outcome], POLL_SECONDS).done:
            if is_overdue():
                raise TimeoutError
    finally:
        one_blas_thread.dismiss(worker)
    return outcome.result()
