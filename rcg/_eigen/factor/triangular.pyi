from rcg._arrays import Array
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._runtime.pacer import Pacer

class Factor(Preconditioner):
    entries: int
    def __init__(
        self, order: Array, starts: Array, counts: Array, rows: Array | None, values: Array
    ) -> None: ...
    def solve(self, vectors: Array, pacer: Pacer) -> None: ...
