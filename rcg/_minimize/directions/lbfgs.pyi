from rcg._minimize.preconditioner import Preconditioner
from rcg.manifolds._geometry import Geometry

class Lbfgs(Preconditioner):
    def __init__(
        self,
        geometry: Geometry,
        capacity: int,
        delay: int,
        c2: float,
        initial: Preconditioner | None = None,
    ) -> None: ...
