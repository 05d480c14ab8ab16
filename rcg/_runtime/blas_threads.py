"""Keep OpenBLAS on one thread for LAPACK calls that are made of many small products.

Its threads gain nothing there, and on a busy machine they make a banded factorisation a hundred
times slower. Any other BLAS is left alone.
"""

import os
from functools import cache
from threading import RLock, Thread, current_thread
from typing import Any


@cache
def pools() -> list[Any]:
    """NumPy and SciPy may each have one. The search takes milliseconds."""
    import scipy.linalg  # noqa: F401  (only a loaded library is found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(internal_api="openblas").lib_controllers


def resize(pool: Any, count: int) -> None:
    pool.set_num_threads(count)
    # Until this call, a recent threadpoolctl ignores every other thread that sets the count.
    if hasattr(pool, "clear_controlling_thread"):
        pool.clear_controlling_thread()


class OneThread:
    """A context that nests, and that threads may share. The last to leave restores the count."""

    def __init__(self) -> None:
        self.lock = RLock()
        self.users: list[Thread] = []  # once for each level of nesting
        # Under OpenMP each thread has a count of its own. Otherwise the owner is None.
        self.usual: dict[tuple[Any, Thread | None], int] = {}

    def __enter__(self) -> None:
        thread = current_thread()
        try:
            with self.lock:
                self.users.append(thread)
                self.limit(thread)
        except BaseException:  # Ctrl-C
            self.__exit__()
            raise

    def __exit__(self, *exception: object) -> None:
        thread = current_thread()
        with self.lock:
            if thread in self.users:
                self.users.remove(thread)
            self.restore(thread)

    def limit(self, thread: Thread) -> None:
        for pool in pools():
            if (count := pool.get_num_threads() or 1) > 1:
                self.usual[pool, thread if pool.threading_layer == "openmp" else None] = count
                resize(pool, 1)

    def restore(self, thread: Thread) -> None:
        for (pool, owner), count in list(self.usual.items()):
            is_due = not self.users or (owner is not None and owner not in self.users)
            if is_due and owner in (None, thread):
                if pool.get_num_threads() == 1:  # any other count is the user's, and is newer
                    resize(pool, count)
                del self.usual[pool, owner]

    def forget_other_threads(self) -> None:
        """They do not exist in a forked child, so they would never leave."""
        thread = current_thread()
        self.lock, self.users = RLock(), [user for user in self.users if user is thread]
        self.restore(thread)


one_blas_thread = OneThread()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: one_blas_thread.lock.acquire(),
        after_in_parent=lambda: one_blas_thread.lock.release(),
        after_in_child=one_blas_thread.forget_other_threads,
    )
