from rcg._solver.monitor import Monitor
from rcg._solver.problem import Problem

def solve(
    problem: Problem,
    monitor: Monitor,
    rule: int,
    restart: bool,
    strong: bool,
    c1: float,
    c2: float,
    textbook: bool,
) -> int: ...
