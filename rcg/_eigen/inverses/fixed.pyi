from rcg._arrays import Array
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._operators.operator import Operator

class Weights(Preconditioner):
    def __init__(self, weights: Array, is_complex: bool, scale: float = 1) -> None: ...

class Inverse(Preconditioner):
    def __init__(self, operator: Operator) -> None: ...
