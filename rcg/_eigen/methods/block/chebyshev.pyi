from rcg._arrays import Array
from rcg._eigen.methods.block.single_pencil import SinglePencil

class SparseRecurrence(SinglePencil):
    def apply(self, residuals: Array, lanes: Array, degree: int) -> None: ...
