from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from rcg._operators.operator import Operator

class CallbackOperator(Operator):
    has_cheap_blocks: bool
    def __init__(
        self,
        function: Callable[[NDArray[Any]], NDArray[Any]],
        rows: int,
        is_complex: bool,
        diagonal: NDArray[Any] | None = None,
    ) -> None: ...
    def calibrate(self, magnitude: float, epsilon: float, is_inexact: bool = False) -> None: ...
    def note_row_sizes(self, sizes: Any) -> None: ...
    def offer_block_form(
        self, function: Callable[[NDArray[Any]], NDArray[Any] | None], is_cheap: bool = False
    ) -> None: ...
    def try_block(self, vectors: NDArray[Any], out: NDArray[Any]) -> bool: ...
