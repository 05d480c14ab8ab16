from rcg._eigen.methods.block.single_pencil import SinglePencil
from rcg._runtime.pacer import Pacer
from rcg._sparse.cycle import Level
from rcg._sparse.terms import Rows

class Corrector(SinglePencil):
    def __init__(
        self, matrix: Rows, mass: Rows | None, level: Level, shift: float, lanes: int, pacer: Pacer
    ) -> None: ...
