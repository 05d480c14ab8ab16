from rcg._eigen.costs import StepCost
from rcg._eigen.inverses.multigrid import Multigrid
from rcg._eigen.methods.block.iteration import Task
from rcg._eigen.methods.block.projection import Projection
from rcg._runtime.pacer import Pacer

class JacobiDavidson(Projection):
    def __init__(self, task: Task, cost: StepCost, multigrid: Multigrid, pacer: Pacer) -> None: ...
