"""Runs on a cost that has been read: descend, try other components, and name any fault."""

from typing import Any, NamedTuple

import numpy as np

from rcg._minimize.chart import Chart, needs_change
from rcg._minimize.components import best_component
from rcg._minimize.descent import Descent
from rcg._minimize.diagnosis import diagnose
from rcg._minimize.edges.descent import EdgeDescent
from rcg._minimize.method import Method
from rcg._minimize.objective import Objective
from rcg._minimize.problem import CostProblem
from rcg._minimize.stopping.findings import Finding
from rcg._options import Options
from rcg._points import Point
from rcg._run import attach_result, solve
from rcg._solver.monitor import Monitor
from rcg._status import Status
from rcg.manifolds._base import Manifold


class Outcome(NamedTuple):
    finding: Finding
    fields: dict[str, Any]  # x, fun, jac, grad_norm, nfev and njev


class Solver:
    """Minimises from the objective's iterate, and leaves the result there. It never warns.

    An outer loop may change the cost or the iterate between runs. The counts, the history, the
    clock and `options.maxiter` cover all the runs together. What the direction has learnt is kept
    until `forget`.

    A KeyboardInterrupt leaves with the result so far, which `_run.amending_result` can adapt.
    """

    def __init__(
        self,
        manifold: Manifold,
        objective: Objective,
        method: Method,
        options: Options,
        monitor: Monitor,
        rng: np.random.Generator,
        problem: CostProblem | None = None,
    ) -> None:
        self.manifold, self.objective, self.method = manifold, objective, method
        self.options, self.monitor, self.rng = options, monitor, rng
        self.problem = problem or CostProblem(objective, method.direction, needs_change(options))
        self.origin: Point | None = None  # where `approach` began, if `run` is to go on from it

    def forget(self) -> None:
        """Start afresh: the iterate has moved far, or the cost's curvature has changed."""
        self.problem.forget()

    def run(self, is_free: bool = False) -> Outcome:
        """Descend to a minimum, and examine it. `is_free` lets x leave its connected component."""
        descent = self.descent()
        if self.origin is not None:
            descent.x0 = self.origin
        try:
            finding = descent.run()
            if finding.success and not self.options.textbook:
                finding = best_component(descent, finding, is_free)
            finding = diagnose(descent, finding, self.rng)
            if not finding.success and (finding.message or not self.options.textbook):
                self.objective.move_to_best()
                self.problem.refresh()
        except KeyboardInterrupt as interrupt:
            attach_result(interrupt, descent.best_so_far(), self.options, self.monitor)
            raise
        return Outcome(finding, self.fields())

    def approach(self, gtol: float | None, most_steps: int) -> Status:
        """Run the loop alone, in the manifold's own chart, until it pauses. Examine nothing."""
        if self.monitor.was_called_off:
            return Status.CALLBACK
        limit, maxiter = self.monitor.nit + most_steps, self.options.maxiter
        self.monitor.limit(limit if maxiter is None else min(limit, maxiter))
        self.problem.watch.forget()
        self.problem.aim_for(gtol)
        try:
            return Status(solve(self.problem, self.options, self.monitor))
        except KeyboardInterrupt as interrupt:
            fields = self.fields() | {"grad_norm": self.objective.grad_norm}
            attach_result(interrupt, fields, self.options, self.monitor)
            raise

    def descent(self) -> Descent:
        options, method = self.options, self.method
        self.problem.watch.forget()
        chart = Chart(method.make_examiner(self.problem, options, method.for_hessian, self.rng))
        if options.textbook or (lift := self.manifold._lift()) is None:
            return Descent(chart, self.manifold, options, self.monitor, self.rng)
        return EdgeDescent(lift, chart, self.manifold, options, self.monitor, self.rng)

    def fields(self) -> dict[str, Any]:
        return {**self.problem.snapshot(), "nfev": self.problem.nfev, "njev": self.problem.njev}
