from typing import Any

from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Preconditioner

class Modelled(Preconditioner):
    steps: Any
    def __init__(self, objective: Objective, steps: Any, c2: float) -> None: ...
