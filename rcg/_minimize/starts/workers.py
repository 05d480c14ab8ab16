"""Share calls of one function among processes."""

import math
import multiprocessing
import os
import pickle
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cached_property
from multiprocessing.connection import Connection
from numbers import Integral
from threading import Thread
from typing import Any

from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.parallel import core_count

Map = Callable[[Callable[[int], Any], Sequence[int]], Iterable[Any]]

CHUNKS_PER_WORKER = 4  # each carries a copy of the caller's data
ADVICE = (
    "With workers, the functions, args and manifold must be picklable: define the functions at "
    "the top level of a file, not as lambdas, inside functions or in a notebook. Or leave out "
    "workers, or give it the map method of a pool of your own."
)


def read_workers(workers: Any) -> int | Map:
    if workers is None or callable(workers):
        return workers or 1
    if not isinstance(workers, int | Integral) or isinstance(workers, bool):
        raise TypeError(f"workers must be an integer or a map-like callable, not {workers!r}.")
    if workers < 1 and workers != -1:
        raise ValueError(f"workers must be -1 or a positive integer, not {workers}.")
    return core_count() if workers == -1 else int(workers)


class Pickled:
    """A function that is unpickled by its first call, where a failure can still be reported."""

    def __init__(self, function: Any) -> None:
        try:
            self.data = pickle.dumps(function)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(f"{ADVICE} ({error})") from error

    @cached_property
    def function(self) -> Any:
        try:
            return pickle.loads(self.data)
        except (pickle.UnpicklingError, AttributeError, ImportError) as error:
            raise TypeError(f"{ADVICE} ({error})") from error

    def __call__(self, index: int) -> Any:
        with one_blas_thread:  # the other workers have the other cores
            return self.function(index)


@contextmanager
def sharing(workers: int | Map, most: int, cargo: object) -> Iterator[Map]:
    """Give a map for up to `most` calls. `cargo` is what they carry, for an early check."""
    if callable(workers):
        yield workers
    elif workers == 1:
        yield lambda function, indices: (function(index) for index in indices)
    else:
        Pickled(cargo)
        with process_pool(min(workers, most)) as share:
            yield share


@contextmanager
def process_pool(count: int) -> Iterator[Map]:
    """The processes are spawned: a fork would inherit the locks of threads, but not the threads."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, initializer=begin_work, initargs=(lifeline,))

    def share(function: Callable[[int], Any], indices: Sequence[int]) -> Iterable[Any]:
        chunk = math.ceil(len(indices) / (CHUNKS_PER_WORKER * count))
        return pool.map(Pickled(function), indices, chunksize=chunk)

    try:
        for _ in range(count):  # let them load while the caller is busy
            pool.submit(int)
        yield share
    except BrokenProcessPool as error:
        raise RuntimeError(
            "A worker process ended abruptly. A script that uses workers must be a file, and "
            "make the call under `if __name__ == '__main__':`."
        ) from error
    finally:
        held_end.close()
        pool.shutdown()
        lifeline.close()


def begin_work(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end as soon as it lets go of the lifeline or dies."""

    def wait() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=wait, daemon=True).start()
