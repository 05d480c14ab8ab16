from typing import NamedTuple

from rcg._arrays import Array
from rcg._eigen.costs import StepCost
from rcg._eigen.methods.block.basis import Basis
from rcg._eigen.methods.block.judge import Judge
from rcg._eigen.targets.order import Order
from rcg._solver.monitor import Monitor
from rcg._solver.problem import Problem

class Task(NamedTuple):
    basis: Basis
    judge: Judge | None
    order: Order
    monitor: Monitor
    k: int
    value_unit: float
    gradient_unit: float

class Iteration(Problem):
    work: float
    remaining: float
    lowest: float
    fall: float
    last: float
    extremes: tuple[float, float]
    converged: int
    starts: int
    earlier_values: list[float]
    def __init__(self, task: Task, cost: StepCost) -> None: ...
    def look_again(self, doubts: tuple[float, ...]) -> None: ...
    def trust_start(self) -> None: ...
    def show(self, value: float, residual: float, has_stepped: bool) -> int: ...
    def run(self, budget: float) -> int: ...
    def suspend(self) -> None: ...
    def view(self) -> tuple[Array, Array, Array]: ...
