from rcg._eigen.factor.planner import Planner
from rcg._eigen.preconditioners.preconditioner import Preconditioner

class Adaptive(Preconditioner):
    planner: Planner
    def __init__(self, plain: Preconditioner, planner: Planner) -> None: ...
    @property
    def without_factor(self) -> Preconditioner: ...
