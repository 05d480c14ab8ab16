"""Raise the rank of a factored matrix gradually, along the minimisers of f/c + τ‖y‖²/2.

On factors that ridge is τ times the nuclear norm. Where f has curvature c, it lowers each singular
value by τ, and removes those below. So as τ falls, each enters once the larger ones are resolved,
and none is left free to fit their error.
"""

import math

import numpy as np

from rcg._arrays import Array
from rcg._minimize.costs.cost import Gives, PythonFunction
from rcg._minimize.directions.lbfgs import Lbfgs
from rcg._minimize.directions.policy import FEWEST_PAIRS, LOOSE_C2
from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Damped
from rcg._minimize.problem import CostProblem
from rcg._options import DEFAULTS
from rcg._points import Point, add, dot, leaves, map_leaves, scale
from rcg._run import solve
from rcg._solver.monitor import Monitor
from rcg._status import Status
from rcg.manifolds._lift import Lift, Preconditioner

RATIO = 0.3  # of each τ to the last, and of the first to the largest singular value
ACCURACY = 0.3  # times τ: how near the matrix comes to the path before τ falls
NEGLIGIBLE = 0.01  # times the least singular value: a τ that no longer shapes the answer
STAGES = 16  # τ then spans eight digits, and f sixteen
BATCH = 3  # iterations between two tests of the accuracy


class RidgePath:
    """The path of a lifted cost `source`, which counts the calls. `weight` is τ."""

    def __init__(self, lift: Lift, source: Objective, monitor: Monitor, maxiter: int) -> None:
        self.lift, self.source, self.monitor, self.maxiter = lift, source, monitor, maxiter

    def follow(self, y: Point, patience: int, rng: np.random.Generator) -> Point:
        """Return the path's end, or where a stage had not ended after `patience` iterations."""
        y = self.lift.balance(y)
        self.curvature = self.typical_curvature(y, rng)
        if not 0 < self.curvature < math.inf:
            return y
        geometry = self.source.geometry
        function = PythonFunction(self.penalised, (), geometry.layout, Gives.BOTH)
        objective = Objective(geometry, function, function, True)
        damped = Damped(geometry, self.preconditioner)
        damped.switch(True)
        # A change of τ hardly changes the curvature, so one model serves every stage.
        problem = CostProblem(objective, Lbfgs(geometry, FEWEST_PAIRS, 0, LOOSE_C2, damped), False)
        problem.aim_for(0)
        self.weight, self.gamma = self.singular_values(y).max(), 1.0
        for _ in range(STAGES):
            self.weight *= RATIO
            objective.place(y, "x")
            is_on_path = self.approach(problem, min(self.monitor.nit + patience, self.maxiter))
            y = objective.x
            if not is_on_path or self.weight <= NEGLIGIBLE * self.singular_values(y).min():
                break
        return y

    def approach(self, problem: CostProblem, limit: int) -> bool:
        """Run the loop for one τ, and say whether it came near the minimiser."""
        self.last: tuple[Point, Point] | None = None
        self.distance = math.inf
        while self.monitor.nit < limit:
            self.monitor.limit(min(self.monitor.nit + BATCH, limit))
            status = solve(problem, DEFAULTS, self.monitor)
            if status == Status.MAX_TIME:
                break
            if self.distance <= ACCURACY * self.weight:
                return True
            if status != Status.MAX_ITERATIONS:
                break
        return False

    def evaluate(self, y: Point) -> tuple[float, Point]:
        value, gradient, _ = self.source.sample(y, True)
        return value, self.source.geometry.layout.unflatten(gradient)

    def penalised(self, y: Point) -> tuple[float, Point]:
        (value, gradient), factors = self.evaluate(y), self.lift.factors(y)
        with np.errstate(all="ignore"):
            value = value / self.curvature + self.weight / 2 * dot(factors, factors)
            return value, add(scale(self.weight, factors), 1 / self.curvature, gradient)

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        """Return γ(RᵀR + τ)⁻¹ for L and its like for R, with Barzilai and Borwein's γ."""
        inverse = self.lift.preconditioner(y, self.lift.factors(y), self.weight)
        if self.last is not None:
            move, change = add(y, -1, self.last[0]), add(gradient, -1, self.last[1])
            bend, square = dot(move, change), dot(change, inverse(change))
            if bend > 0 and square > 0:
                self.gamma = bend / square
        self.last = y, gradient
        self.distance = abs(dot(gradient, inverse(gradient))) ** 0.5  # from the path's matrix
        return lambda v: scale(self.gamma, inverse(v))

    def typical_curvature(self, y: Point, rng: np.random.Generator) -> float:
        """Return f's mean curvature from X/4 to X, for a random matrix X of the iterate's size.

        The iterate would not do: its spurious parts lie where f is flat.
        """
        flips = map_leaves(lambda a: rng.integers(2, size=a.shape) * a, self.lift.factors(y))
        y = self.lift.balance(add(y, -2, flips))
        factors = self.lift.factors(y)
        # Factors scaled by t give t²X, so the slope in t is 2t·⟨∇f, X⟩.
        outer = dot(self.evaluate(y)[1], factors) / 2
        inner = dot(self.evaluate(add(y, -0.5, factors))[1], factors)
        with np.errstate(all="ignore"):
            square = np.sum(self.singular_values(y) ** 2) / 2
            return float((outer - inner) / (0.75 * square))

    def singular_values(self, y: Point) -> Array:
        """Return those of the matrices, once from each of their two balanced factors."""
        factors = [part for part in leaves(self.lift.factors(y)) if part.any()]
        roots = [np.linalg.svd(part, compute_uv=False).ravel() for part in factors]
        return np.concatenate(roots) ** 2 if roots else np.zeros(1)
