from rcg._linalg.team import Team
from rcg._operators.operator import Operator

class Jacobi:
    def __init__(self, matrix: Operator, mass: Operator | None, team: Team) -> None: ...
    @property
    def is_useful(self) -> bool: ...
