"""Search the other connected components of a manifold, which no descent can reach."""

from itertools import count, islice

from rcg._minimize.descent import Descent
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.findings import Finding
from rcg._points import Point
from rcg.manifolds._base import Manifold

MOST_MIRRORS = 16  # each costs a run


def best_component(descent: Descent, finding: Finding, may_leave: bool) -> Finding:
    """Run again with each disconnected factor mirrored in turn, and keep what is lower.

    If that is not allowed or cannot be finished, the message says what was left untried.
    """
    objective = descent.chart.objective
    for index in count():
        x, value = objective.x, objective.value
        if (mirrored := mirror(descent.manifold, x, index)) is None:
            return finding
        if not may_leave or index == MOST_MIRRORS:
            break
        descent.set_aside = descent.chart.known_fields()
        descent.chart.enter(mirrored, objective)
        other = descent.run()
        if objective.value < value - objective.errors()[0]:
            finding = other
        else:
            descent.end_at(x)
        if not other.success:
            break
    return finding.with_remark(findings.KEPT_DETERMINANT) if finding.success else finding


def mirror(manifold: Manifold, x: Point, index: int) -> Point | None:
    return next(islice(manifold._mirrors(x), index, None), None)
