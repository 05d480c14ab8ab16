"""The coordinates of a manifold's lift, in which a minimum on the edge is an ordinary one."""

import math
from typing import Any

import numpy as np

from rcg._minimize.chart import Chart, needs_change
from rcg._minimize.costs.differences import Differences
from rcg._minimize.costs.hessians import LiftedProducts
from rcg._minimize.directions.newton import Newton
from rcg._minimize.edges.lifted import LiftedFunction
from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Damped, Preconditioner
from rcg._minimize.problem import CostProblem
from rcg._minimize.stopping.examiner import Examiner
from rcg._options import Options
from rcg._points import Point, scale
from rcg._run import wants_result
from rcg.manifolds._lift import Lift

FLOORS = 1e2, 1e4, 1e6  # margins, far enough above rounding to show how f depends on the floor
LOGARITHMIC = 1.2  # a logarithm rises equally from each to the next, and x^0.1 by 1.6 times more
FLOOR_SHARE = 1e-4  # of f's fall; a logarithm gives at least 1e-2


class LiftedProblem(CostProblem):
    """The loop moves y, and the callback sees the manifold's point x = φ(y)."""

    def __init__(
        self,
        objective: Objective,
        preconditioner: Preconditioner,
        lift: Lift,
        own: Chart,
        options: Options,
    ) -> None:
        super().__init__(objective, preconditioner, needs_change(options))
        self.lift, self.own = lift, own
        self.shows_gradient = options.callback is not None and wants_result(options.callback)

    def on_manifold(self) -> Chart:
        self.own.enter(self.lift.down(self.objective.x), self.objective)
        self.objective.count_from(self.own.objective)
        return self.own

    def snapshot(self) -> dict[str, Any]:
        if self.shows_gradient:
            return self.on_manifold().problem.snapshot()
        return {"x": self.lift.down(self.objective.x)}


class LiftedChart(Chart):
    problem: LiftedProblem

    def __init__(self, lift: Lift, own: Chart, options: Options, rng: np.random.Generator) -> None:
        self.lift, self.own = lift, own
        source, y = own.objective, lift.up(own.x)
        geometry = lift.base._geometry(y)
        arguments = source.geometry.layout, lift, geometry.layout, source.is_riemannian
        cost = LiftedFunction(source.cost, *arguments)
        derivative: Differences | LiftedFunction = cost
        if source.derivative.is_differenced:
            derivative = Differences(cost, geometry)
        elif source.derivative is not source.cost:
            derivative = LiftedFunction(source.derivative, *arguments)
        objective = Objective(geometry, cost, derivative, source.is_riemannian)
        objective.place(y, "x")
        # The damping magnifies entries near the edge too far for differences of gradients.
        self.damped, plain = Damped(geometry, lift.preconditioner), Preconditioner(geometry)
        chosen: Preconditioner = self.damped
        if isinstance(newton := own.problem.preconditioner, Newton):
            products = None
            if (
                newton.products
                and isinstance(derivative, LiftedFunction)
                and not source.is_riemannian
            ):
                products = LiftedProducts(newton.products, lift, derivative.gradient_below)
            chosen = Newton(objective, products, plain, newton.c2, options.gtol, rng)
        problem = LiftedProblem(objective, chosen, lift, own, options)
        # A way back inside the set is a saddle here.
        super().__init__(Examiner(problem, options._replace(escape_saddles=True), plain, rng))

    @property
    def x(self) -> Point:
        return self.lift.down(self.objective.x)

    def enter(self, x: Point, previous: Objective) -> None:
        self.damped.switch(True)
        super().enter(self.lift.up(x), previous)

    def on_manifold(self) -> Chart:
        return self.problem.on_manifold()

    def known_fields(self) -> dict[str, Any]:
        x = self.x
        unknown = {"jac": scale(math.nan, x), "grad_norm": math.nan}
        return {"x": x, "fun": self.objective.value} | unknown

    def leans_on_floor(self, first_value: float) -> bool:
        """Does only the floor that keeps x inside the set hold f up, as it would hold up log x?"""
        objective, own = self.objective, self.own.objective
        own.count_from(objective)
        low, middle, high = (
            own.sample(self.lift.down(objective.x, margin), False)[0] for margin in FLOORS
        )
        objective.count_from(own)
        noticeable = FLOOR_SHARE * max(first_value - objective.value, abs(objective.value))
        noticeable = max(noticeable, objective.errors()[0] / FLOOR_SHARE)
        return middle - low > noticeable and high - middle <= LOGARITHMIC * (middle - low)
