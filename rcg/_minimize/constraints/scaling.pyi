from rcg._minimize.constraints.envelope import Envelope
from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Preconditioner

class HeldScaling(Preconditioner):
    curvature: float
    def __init__(self, objective: Objective, entries: Envelope) -> None: ...

class FineScaling(Preconditioner):
    def __init__(self, scaling: HeldScaling) -> None: ...
