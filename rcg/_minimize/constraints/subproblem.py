"""The inner problem: minimise the augmented Lagrangian while y and ρ stay as they are."""

import math
from typing import Any

import numpy as np

from rcg._arrays import Array
from rcg._minimize.chart import needs_change
from rcg._minimize.constraints.lagrangian import Lagrangian
from rcg._minimize.constraints.model import Penalised, has_matrices, within_domain
from rcg._minimize.constraints.scaling import FineScaling, HeldScaling
from rcg._minimize.constraints.sides import Sides
from rcg._minimize.constraints.submanifold import Submanifold
from rcg._minimize.costs.hessians import Multiply, Products
from rcg._minimize.directions.lbfgs import Lbfgs
from rcg._minimize.directions.modelled import FlatMap, Modelled
from rcg._minimize.directions.policy import Aids, model_c2
from rcg._minimize.edges.descent import NEAR_EDGE
from rcg._minimize.method import Method, choose_method
from rcg._minimize.models.steps import DampedSteps
from rcg._minimize.objective import Objective
from rcg._minimize.problem import CostProblem
from rcg._minimize.run import Solver
from rcg._minimize.stopping.examination import Examination
from rcg._minimize.stopping.findings import Finding
from rcg._options import Options
from rcg._points import Point
from rcg._solver.monitor import Monitor
from rcg._status import Status
from rcg.manifolds._base import Manifold
from rcg.manifolds._layout import Layout

MANY_ROWS = 10  # a quasi-Newton model soon learns the stiffness of fewer
EXAMINED_SOLVE = 1e-8  # the residual at which an iterative solve passes for a linear map


class LagrangianProblem(CostProblem):
    """The callback and the result see the caller's cost, and not what the loop minimises."""

    sides: Sides

    def snapshot(self) -> dict[str, Any]:
        fields, x, sides = super().snapshot(), self.objective.flat_x, self.sides
        fields["fun"] += sides.l1_term(x) - sides.evaluate(x)
        return fields | {"maxcv": float(sides.violations(x).max())}


class RestrictedProblem(LagrangianProblem):
    """The loop moves a flat point, and the callback sees it in its own form."""

    layout: Layout

    def snapshot(self) -> dict[str, Any]:
        fields = super().snapshot()
        return fields | {name: self.layout.unflatten(fields[name]) for name in ("x", "jac")}


class Subproblem:
    def __init__(
        self,
        manifold: Manifold,
        sides: Sides,
        objective: Objective,
        aids: Aids,
        options: Options,
        monitor: Monitor,
        rng: np.random.Generator,
    ) -> None:
        self.manifold, self.sides, self.objective, self.aids = manifold, sides, objective, aids
        self.options, self.monitor, self.rng = options, monitor, rng
        self.scaling: HeldScaling | None = None
        self.steps: DampedSteps | None = None
        self.may_factorise = True
        self.curvature = 1.0  # of the cost, until the steps have measured it
        objective.keep_raw_gradients()
        if aids.modeller is not None and has_matrices(sides, objective.flat_x):
            self.use(self.with_model())
        else:
            self.use(self.with_secants())

    def use(self, method: Method) -> None:
        problem = LagrangianProblem(self.objective, method.direction, needs_change(self.options))
        problem.sides = self.sides
        arguments = self.manifold, self.objective, method, self.options, self.monitor, self.rng
        self.solver = Solver(*arguments, problem)

    def with_secants(self) -> Method:
        aids, entries = self.aids, self.sides.entries
        if entries is not None and self.objective.geometry.has_plain_metric:
            self.scaling = HeldScaling(self.objective, entries)
        products = None  # the cost's own lack the curvature of nonlinear constraints
        if aids.products is not None and self.sides.is_linear.all():
            products = Products(self.linearise, aids.products.layout, aids.products.is_given)
        # Nearly exact searches gain nothing where the curvature jumps, so L-BFGS starts at once.
        aids = aids._replace(products=products, modeller=None, is_eager=True, initial=self.scaling)
        method = choose_method(self.objective, aids, self.options, self.rng)
        if self.scaling is None or not isinstance(method.direction, Lbfgs):
            return method
        return method._replace(for_hessian=FineScaling(self.scaling))

    def linearise(self, x: Point) -> Multiply:
        assert self.aids.products is not None
        sides, layout = self.sides, self.objective.geometry.layout
        flat = layout.flatten(x, "x")
        own = self.aids.products.at(layout.unflatten(within_domain(sides, flat)))
        sides.evaluate(flat)
        curvatures = sides.gather("curvatures")

        def multiply(v: Point) -> Point:
            u = layout.flatten(v, "v")
            product = layout.flatten(own(v), "The result of hessp")
            return layout.unflatten(product + sides.pull(flat, curvatures * sides.values(u)))

        return multiply

    def with_model(self) -> Method:
        objective = self.objective
        self.modeller = Penalised(
            self.aids.modeller, self.sides, objective, self.curvature, self.rng
        )
        steps = self.steps = DampedSteps(objective, self.modeller, None)

        def inverse(v: Array) -> Array:
            coordinates = steps.current().coordinates
            shift = max(steps.damping.shift, steps.solver.least_shift())
            c = steps.solver.solve(coordinates.of_tangent(v), shift, EXAMINED_SOLVE, afresh=True)
            return v if c is None else coordinates.to_tangent(c)

        direction = Modelled(objective, steps, model_c2(self.options, self.aids.given))
        return Method(direction, FlatMap(objective, inverse))

    def drop_model(self) -> bool:
        """Go on with L-BFGS, after a failure. False if there was no model to blame."""
        if self.steps is None:
            return False
        self.steps, self.may_factorise = None, False
        self.use(self.with_secants())
        return True

    @property
    def has_scaling(self) -> bool:
        return isinstance(self.solver.method.for_hessian, FineScaling)

    def factorise_rows(self) -> None:
        """For rows that have made the problem stiff: if they are many, solve with them."""
        choice, sides = self.aids.choice, self.sides
        if (
            self.steps is None
            and self.may_factorise
            and sides.rows is not None
            and np.count_nonzero(sides.rows.envelope.curvatures) > MANY_ROWS
            and isinstance(choice, str)
            and choice.lower() == "auto"
            and not self.options.chooses_method
            and self.objective.geometry.has_plain_metric
            and has_matrices(sides, self.objective.flat_x)
        ):
            self.use(self.with_model())

    def cost(self) -> float:
        """The caller's own, just after an evaluation at the iterate."""
        assert isinstance(self.objective.cost, Lagrangian)
        return self.objective.cost.last_cost + self.sides.l1_term(self.objective.flat_x)

    def diagonal(self) -> Array | None:
        """The curvature of a sum of squares along each entry, in Euclidean space."""
        if self.steps is None or self.aids.modeller is None or not self.sides.pieces.is_euclidean:
            return None
        if not math.isfinite(self.objective.grad_norm):
            return None
        model = self.aids.modeller.at(within_domain(self.sides, self.objective.flat_x))
        return model.weights if model.is_convex else None

    def suggest_curvature(self, curvature: float) -> None:
        self.curvature = curvature
        if self.scaling is not None:
            self.scaling.curvature = curvature

    def evaluate(self, multipliers: Array, penalties: Array) -> None:
        """Change the Lagrangian, and evaluate it at the iterate."""
        self.sides.assign(multipliers, penalties)
        self.objective.restart()
        if self.steps is not None:
            self.steps.model = self.modeller.last = None
        self.solver.problem.refresh()

    def place(self, x: Array) -> None:
        self.objective.place(self.objective.geometry.layout.unflatten(x), "x")
        self.solver.forget()

    def confine(self) -> None:
        """Call the cost only within the bounds from now on."""
        if (confinement := self.sides.penalty.confinement) is not None:
            confinement.is_on = True

    def measure_noise(self) -> None:
        """So that the line searches trust slopes where values fail."""
        Examination(self.solver.problem, self.solver.method.for_hessian, self.rng).measure_values()

    def is_near_edge(self) -> bool:
        lift = self.manifold._lift()
        return lift is not None and not lift.room(self.objective.x) >= NEAR_EDGE

    def approach(self, gtol: float | None, most_steps: int) -> Status:
        """Run loosely. Near an edge only the whole solver can tell a minimum from a crawl."""
        if not self.is_near_edge():
            return self.solver.approach(gtol, most_steps)
        return Status(self.run(self.options._replace(gtol=None, ftol=None)).status)

    def run(self, options: Options) -> Finding:
        """Run to the end, and examine."""
        self.solver.options = options
        self.objective.restart()  # its limits may have changed
        if self.steps is not None:
            self.steps.model = None
        try:
            return self.solver.run().finding
        finally:
            self.solver.options = self.options

    def run_on(self, manifold: Submanifold, start: Array) -> tuple[Finding, Array]:
        objective = manifold.restrict(self.objective, start)
        objective.accept_noise(self.objective.errors()[0])
        method = choose_method(objective, Aids(self.aids.given), self.options, self.rng)
        problem = RestrictedProblem(objective, method.direction, needs_change(self.options))
        problem.sides, problem.layout = self.sides, self.objective.geometry.layout
        arguments = manifold, objective, method, self.options, self.monitor, self.rng, problem
        return Solver(*arguments).run().finding, objective.flat_x
