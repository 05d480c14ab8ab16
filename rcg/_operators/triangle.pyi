from typing import Any

from numpy.typing import NDArray

class SingleTriangle:
    row_norm: float
    def __init__(
        self, stored: NDArray[Any], conjugated: bool, factor: float, workers: int | None
    ) -> None: ...
