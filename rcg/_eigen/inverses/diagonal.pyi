from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._operators.operator import Operator
from rcg._runtime.team import Team

class Diagonal(Preconditioner):
    def __init__(self, matrix: Operator, mass: Operator | None, team: Team) -> None: ...
    @property
    def is_useful(self) -> bool: ...
