from rcg._arrays import Array
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.methods.block.basis import Basis

class Sequence:
    def __init__(
        self,
        basis: Basis,
        inverse: Preconditioner | None,
        shift: float | None,
        is_definite: bool,
        massless: Array | None,
    ) -> None: ...
