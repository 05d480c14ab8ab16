from typing import Any

from rcg._arrays import Array
from rcg._runtime.pacer import Pacer

class Rectangle:
    def __init__(self, matrix: Any, pacer: Pacer) -> None: ...
    def multiply(
        self, vectors: Array, scale: float, is_transposed: bool, comes_back: bool
    ) -> Array: ...
