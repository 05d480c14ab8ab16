from rcg._minimize.curvature.hessian import Hessian
from rcg._minimize.preconditioner import Preconditioner

SMALL_SPACE: int

class ConjugateDirections:
    def __init__(self, hessian: Hessian, preconditioner: Preconditioner) -> None: ...
