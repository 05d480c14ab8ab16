"""Run jobs in processes that may hang, crash or ask for too much memory, and be replaced."""

import multiprocessing
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import wait
from typing import Any, NamedTuple

START_SECONDS = 120  # for a new process to import the job


class Lost(NamedTuple):
    """In place of the result of a job whose process hung, or else died."""

    has_hung: bool
    exit_code: int | None


def serve(pipe: Any, job: Callable[[Any], Any], most_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        soft = most_bytes if hard == resource.RLIM_INFINITY else min(most_bytes, hard)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
    while True:
        try:
            item = pipe.recv()
        except EOFError:  # the parent has gone
            os._exit(0)
        pipe.send(None)  # the clock starts
        pipe.send([job(item)])


class Worker:
    def __init__(self, job: Callable[[Any], Any], most_bytes: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=serve, args=(far_end, job, most_bytes), daemon=True)
        self.process.start()
        far_end.close()

    def give(self, item: Any) -> None:
        self.item, self.deadline = item, time.monotonic() + START_SECONDS
        self.pipe.send(item)

    def poll(self, seconds: float) -> tuple[Any, bool] | None:
        """The result and whether the process must go, or None while the job runs."""
        try:
            while self.pipe.poll():
                if (message := self.pipe.recv()) is not None:
                    return message[0], False
                self.deadline = time.monotonic() + seconds
        except (EOFError, ConnectionError):
            self.process.join(5)
            return Lost(False, self.process.exitcode), True
        return (Lost(True, None), True) if time.monotonic() > self.deadline else None

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def results_of(
    job: Callable[[Any], Any], items: Iterable[Any], workers: int, seconds: float, most_bytes: int
) -> Iterator[tuple[Any, Any]]:
    """Each item with its result or `Lost`, as they finish. Only Linux limits the memory."""
    waiting = deque(items)
    busy: list[Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                busy.append(Worker(job, most_bytes))
                busy[-1].give(waiting.popleft())
            soonest = min(worker.deadline for worker in busy)
            wait([worker.pipe for worker in busy], max(soonest - time.monotonic(), 0))
            for worker in list(busy):
                if (message := worker.poll(seconds)) is None:
                    continue
                item, (result, must_go) = worker.item, message
                if waiting and not must_go:
                    worker.give(waiting.popleft())
                else:
                    worker.stop()
                    busy.remove(worker)
                yield item, result
    finally:
        for worker in busy:
            worker.stop()
