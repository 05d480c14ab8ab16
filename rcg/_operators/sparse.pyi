from typing import Any

from numpy.typing import NDArray

from rcg._operators.operator import Operator

class SparseOperator(Operator):
    arrays: tuple[NDArray[Any], NDArray[Any], NDArray[Any]]
    entries: int
    converted_rows: int
    @property
    def narrow_arrays(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]: ...
    def __init__(
        self,
        starts: NDArray[Any],
        columns: NDArray[Any],
        values: NDArray[Any],
        magnitude: float,
        diagonal: NDArray[Any],
    ) -> None: ...
