from typing import Any

from numpy.typing import NDArray

def sparse_row_sums(
    starts: NDArray[Any], columns: NDArray[Any], values: NDArray[Any], scale: float
) -> tuple[NDArray[Any], NDArray[Any]]: ...
def dense_row_sums(rows: NDArray[Any], scale: float) -> NDArray[Any]: ...
