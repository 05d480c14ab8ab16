from rcg._eigen.costs import StepCost
from rcg._eigen.methods.block.iteration import Iteration, Task
from rcg._eigen.methods.block.sequence import Sequence

class Lanczos(Iteration):
    def __init__(
        self,
        task: Task,
        cost: StepCost,
        sequence: Sequence,
        sizes: tuple[int, int, int],
        is_careful: bool,
    ) -> None: ...
