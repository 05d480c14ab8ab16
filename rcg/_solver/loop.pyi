from rcg._options import Options
from rcg._solver.monitor import Monitor
from rcg._solver.problem import Problem

def solve(problem: Problem, options: Options, monitor: Monitor) -> int: ...
