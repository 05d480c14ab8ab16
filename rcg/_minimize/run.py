"""One run on a cost that has been read: descend, try other components, and name any fault."""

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
from rcg._run import attach_result
from rcg._solver.monitor import Monitor
from rcg.manifolds._base import Manifold


class Outcome(NamedTuple):
    finding: Finding
    fields: dict[str, Any]  # x, fun, jac, grad_norm, nfev and njev


def run(
    manifold: Manifold,
    objective: Objective,
    method: Method,
    options: Options,
    monitor: Monitor,
    rng: np.random.Generator,
    *,
    is_free: bool = False,
) -> Outcome:
    """Minimise from the objective's iterate, and leave the result there. Never warn.

    `is_free` lets the run leave the start's connected component.

    An outer loop may change the cost and call this again with the same objects. The counts, the
    history, the clock and `options.maxiter` then cover all the runs together.

    A KeyboardInterrupt leaves with the result so far, which `_run.amending_result` can adapt.
    """
    objective.restart()
    problem = CostProblem(objective, method.direction, needs_change(options))
    problem.forget()
    chart = Chart(method.make_examiner(problem, options, method.for_hessian, rng))
    if options.textbook or (lift := manifold._lift()) is None:
        descent = Descent(chart, manifold, options, monitor, rng)
    else:
        descent = EdgeDescent(lift, chart, manifold, options, monitor, rng)

    try:
        finding = descent.run()
        if finding.success and not options.textbook:
            finding = best_component(descent, finding, is_free)
        finding = diagnose(descent, finding, rng)
        if not finding.success and (finding.message or not options.textbook):
            objective.move_to_best()
            problem.refresh()
    except KeyboardInterrupt as interrupt:
        attach_result(interrupt, descent.best_so_far(), options, monitor)
        raise
    return Outcome(finding, {**problem.snapshot(), "nfev": problem.nfev, "njev": problem.njev})
