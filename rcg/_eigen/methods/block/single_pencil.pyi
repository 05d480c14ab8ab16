from rcg._arrays import Array
from rcg._runtime.pacer import Pacer
from rcg._sparse.terms import Rows

class SinglePencil:
    def __init__(
        self, matrix: Rows, mass: Rows | None, scales: Array, shift: float, pacer: Pacer
    ) -> None: ...
