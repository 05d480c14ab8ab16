from rcg._eigen.methods.block.basis import Basis
from rcg._operators.row_sizes import RowSizes

class Judge:
    def __init__(
        self,
        basis: Basis,
        matrix_rows: RowSizes,
        mass_rows: RowSizes,
        bound: float | None,
        relative: float,
        pole: float,
    ) -> None: ...
