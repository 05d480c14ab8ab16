from collections.abc import Callable

from rcg._arrays import Array
from rcg._operators.entries import Rows
from rcg._runtime.pacer import Pacer

class SparseRecurrence:
    def __init__(
        self, matrix: Rows, mass: Rows | None, scales: Array, shift: float, pacer: Pacer
    ) -> None: ...
    def run(
        self,
        vectors: Array,
        norms: Array,
        values: Array,
        coefficients: Array,
        is_overdue: Callable[[], bool],
    ) -> None: ...
