from rcg._arrays import Array
from rcg._sparse.terms import Rows

class SingleMatrix:
    size: int
    entries: int
    diagonal: Array
    def __init__(self, matrix: Rows, left: Array, right: Array | None = None) -> None: ...
    def set_diagonal(self, diagonal: Array) -> None: ...

def weighted_row_sums(matrix: Rows, weights: Array) -> Array: ...
