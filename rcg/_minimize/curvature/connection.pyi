from rcg._minimize.objective import Objective

class Connection:
    def __init__(self, objective: Objective, extent: float) -> None: ...
