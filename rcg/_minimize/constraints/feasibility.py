"""Minimise the violation alone: to land exactly on the limits, or to show that there is no way."""

from typing import NamedTuple

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.constraints.lagrangian import Zero
from rcg._minimize.constraints.scales import Yardstick
from rcg._minimize.constraints.sides import Sides, is_on
from rcg._minimize.constraints.subproblem import Subproblem
from rcg._minimize.directions.policy import Aids
from rcg._minimize.vectors import norm
from rcg._options import DEFAULTS
from rcg._solver.monitor import Monitor
from rcg._status import Status
from rcg.manifolds._base import Manifold

FIRST_STEPS, MOST_STEPS = 50, 1000  # before many rows are factorised, and after
OTHER_STARTS = 3  # before constraints that are not convex are called infeasible


class Search(NamedTuple):
    x: Array
    is_feasible: bool
    is_least: bool  # no point nearby violates the constraints less
    value: float


class Feasibility:
    def __init__(
        self,
        manifold: Manifold,
        sides: Sides,
        yardstick: Yardstick,
        monitor: Monitor,
        maxtime: float | None,
    ) -> None:
        self.manifold, self.sides, self.yardstick = manifold, sides, yardstick
        self.monitor, self.maxtime, self.rng = monitor, maxtime, yardstick.rng
        self.geometry = sides.pieces.geometry

    def holds_at(self, x: Array) -> bool:
        return bool(np.all(self.sides.violations(x) <= self.yardstick.at(x).allowed()))

    def descend(self, sides: Sides, x: Array, norms: Array, gtol: float | None) -> Subproblem:
        """On half the sum of the squared distances from the limits. It counts no iterations."""
        zero = Zero(len(x))
        objective = sides.objective(zero, zero, False)
        objective.place(self.geometry.layout.unflatten(x), "x")
        clock = Monitor(self.maxtime and self.maxtime - self.monitor.seconds, None, None, False)
        problem = Subproblem(self.manifold, sides, objective, Aids(), DEFAULTS, clock, self.rng)
        if sides.rows is not None and self.sides.rows is not None:
            sides.rows.terms = self.sides.rows.terms
        problem.evaluate(0 * norms, norms**-2.0)
        if problem.approach(gtol, FIRST_STEPS) == Status.MAX_ITERATIONS:
            problem.factorise_rows()
            problem.approach(gtol, MOST_STEPS)
        return problem

    def landing(self, x: Array, norms: Array, reach: float) -> Array | None:
        """A point of the manifold near x, at which each held row equals its target.

        So does each entry within `reach` of a bound or of the kink, even if nothing holds it.
        """
        sides, count = self.sides, self.sides.row_count
        sides.evaluate(x)
        is_held, targets = sides.gather("curvatures") > 0, sides.gather("targets")
        if (entries := sides.entries) is not None:
            for special in (np.where(entries.weights > 0, 0, np.inf), entries.lower, entries.upper):
                is_near = ~is_held[count:] & (np.abs(x - special) <= reach)
                pairs = entries.pairs
                is_near[pairs] = is_near[pairs + 1] = is_near[pairs] & is_near[pairs + 1]
                targets[count:][is_near] = np.clip(special, entries.lower, entries.upper)[is_near]
                is_held[count:] |= is_near
        lower, upper = np.where(is_held, targets, [sides.lower, sides.upper])

        def exact(point: Array) -> Array | None:
            if sides.entries is not None:
                point = np.clip(point, lower[count:], upper[count:]) + 0.0  # which turns −0 into 0
                if not is_on(self.manifold, self.geometry, point):
                    return None
            return point

        if not is_held[:count].any() and (point := exact(x)) is not None:
            return point
        problem = self.descend(sides.within(lower, upper), x, norms, EPSILON * norm(x))
        return exact(problem.objective.flat_x)

    def search(self, starts: list[Array], norms: Array) -> Search:
        """The first feasible point found, or else the least violation."""
        searches = []
        for index in range(1 if self.sides.is_convex else len(starts) + OTHER_STARTS):
            x = starts[index] if index < len(starts) else self.random_point()
            if x is not None and np.isfinite(self.sides.values(x)).all():
                searches.append(self.search_from(x, norms))
                if searches[-1].is_feasible or self.monitor.is_overdue():
                    return searches[-1]
        return min(searches, key=lambda search: search.value)

    def search_from(self, x: Array, norms: Array) -> Search:
        problem = self.descend(
            self.sides.within(self.sides.lower, self.sides.upper), x, norms, None
        )
        is_least = self.holds_at(problem.objective.flat_x) or problem.run(DEFAULTS).success
        x, value = problem.objective.flat_x, problem.objective.value
        return Search(x, self.holds_at(x), is_least, value if np.isfinite(value) else np.inf)

    def random_point(self) -> Array | None:
        try:
            return self.geometry.layout.flatten(self.manifold.random_point(self.rng), "x")
        except NotImplementedError:
            return None
