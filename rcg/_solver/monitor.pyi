from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from rcg._solver.problem import Problem

HISTORY_FIELDS: tuple[str, ...]

class Monitor:
    nit: int
    was_called_off: bool
    error: BaseException | None
    def __init__(
        self,
        maxtime: float | None,
        callback: Callable[[Problem, int], object] | None,
        display: Callable[[Problem, int, float], object] | None,
        history: bool,
    ) -> None: ...
    def limit(self, maxiter: int) -> None: ...
    def count_jump(self) -> None: ...
    def amend_last_row(self, value: float, grad_norm: float, nfev: int) -> None: ...
    @property
    def seconds(self) -> float: ...
    def is_overdue(self) -> bool: ...
    def history(self) -> dict[str, NDArray[Any]]: ...
    def raise_error(self) -> None: ...
