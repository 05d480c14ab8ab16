from rcg._minimize.constraints.confined import Confinement
from rcg._minimize.constraints.envelope import Envelope
from rcg._minimize.constraints.rows import Rows
from rcg._minimize.costs.cost import Function
from rcg._minimize.costs.differences import Differences
from rcg.manifolds._geometry import Geometry

class RunawayError(Exception): ...

class Penalty:
    entries: Envelope | None
    rows: Rows | None
    confinement: Confinement | None
    fence: float
    start_value: float
    def __init__(self, entries: Envelope | None, rows: Rows | None, size: int) -> None: ...

class Zero(Function):
    def __init__(self, size: int) -> None: ...

class Lagrangian(Function):
    last_cost: float
    def __init__(self, function: Function, penalty: Penalty) -> None: ...

class DifferencedLagrangian(Differences):
    def __init__(self, cost: Function, geometry: Geometry, penalty: Penalty) -> None: ...
