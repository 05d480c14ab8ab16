from rcg._arrays import Array
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._sparse.cycle import Level

class Multigrid(Preconditioner):
    level: Level
    shift: float
    def __init__(self, level: Level, shift: float, starts: Array, name: str) -> None: ...
    def take_starts(self) -> Array: ...
