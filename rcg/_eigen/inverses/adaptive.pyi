from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.inverses.supply import LoopReview

class Adaptive(Preconditioner):
    def __init__(self, plain: Preconditioner, planner: LoopReview) -> None: ...
