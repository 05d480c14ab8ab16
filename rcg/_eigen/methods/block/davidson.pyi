from rcg._eigen.costs import StepCost
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.methods.block.iteration import Task
from rcg._eigen.methods.block.projection import Projection

class Davidson(Projection):
    def __init__(
        self, task: Task, cost: StepCost, preconditioner: Preconditioner, width: int
    ) -> None: ...
