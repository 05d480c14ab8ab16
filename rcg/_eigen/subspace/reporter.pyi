from rcg._runtime.team import Team
from rcg._solver.monitor import Monitor
from rcg._solver.problem import Problem

class Reporter(Problem):
    def __init__(
        self, monitor: Monitor, team: Team, value_unit: float, gradient_unit: float
    ) -> None: ...
    def report(self, value: float, residual: float, has_stepped: bool) -> int: ...
