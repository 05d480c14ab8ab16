from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._sparse.factor import Factor

class Factored(Preconditioner):
    factor: Factor
    def __init__(self, factor: Factor, has_fixed_threads: bool) -> None: ...
