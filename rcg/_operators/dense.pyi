from typing import Any

from numpy.typing import NDArray

from rcg._operators.operator import Operator

class DenseOperator(Operator):
    array: NDArray[Any]
    asymmetry: float
    def __init__(self, array: NDArray[Any]) -> None: ...
