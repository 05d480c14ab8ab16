"""Keep SciPy's OpenBLAS on one thread for LAPACK calls that are made of many small products.

Its threads gain nothing there, and on a busy machine they make a banded factorisation a hundred
times slower. Any other BLAS is left alone. threadpoolctl would do the same, but is not required.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cache

from scipy.linalg import cython_blas


@cache
def controls() -> tuple[Callable[[], int], Callable[[int], object]]:
    for prefix in ("scipy_openblas", "openblas"):
        try:
            library = ctypes.CDLL(cython_blas.__file__)
            return library[f"{prefix}_get_num_threads"], library[f"{prefix}_set_num_threads"]
        except (AttributeError, OSError):
            continue
    return lambda: 1, lambda _: None


class OneThread:
    """A context that several threads may be in at once. The last to leave restores the count."""

    def __init__(self) -> None:
        self.lock, self.users, self.usual = threading.RLock(), 0, 1

    def __enter__(self) -> None:
        get_threads, set_threads = controls()
        with self.lock:
            if self.users == 0:
                self.usual = get_threads()
            self.users += 1
            if self.usual > 1:
                set_threads(1)

    def __exit__(self, *exception: object) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0 and self.usual > 1:
                controls()[1](self.usual)


one_blas_thread = OneThread()
