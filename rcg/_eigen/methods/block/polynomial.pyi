from rcg._eigen.costs import StepCost
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.methods.block.iteration import Task
from rcg._eigen.methods.block.projection import Projection
from rcg._runtime.pacer import Pacer

class Polynomial(Projection):
    def __init__(
        self,
        task: Task,
        cost: StepCost,
        diagonal: Preconditioner,
        lowest_fixed: float,
        pacer: Pacer,
    ) -> None: ...
