"""Faults of the problem itself, which show when its run has ended."""

import numpy as np

from rcg._minimize.descent import Descent
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.examination import Examination
from rcg._minimize.stopping.findings import Finding
from rcg._status import Status

BASIS_MARGIN = 100  # times the error of f, as another basis rounds every entry anew


def diagnose(descent: Descent, finding: Finding, rng: np.random.Generator) -> Finding:
    """Return the finding that names the cause best."""
    is_unfinished = finding.status == Status.MAX_ITERATIONS and descent.options.maxiter is None
    if is_unfinished and descent.has_run_away():
        return findings.UNBOUNDED
    is_judged = finding.status in (Status.CONVERGED, Status.LINE_SEARCH_FAILED)
    if is_judged and not descent.options.textbook and depends_on_basis(descent, rng):
        return findings.DEPENDS_ON_BASIS
    if finding.doubts_gradient and (fault := descent.gradient_fault):
        if finding.success:
            return finding.with_remark(fault)
        return findings.failed(f"{fault} Test it with rcg.check_gradient.")
    return finding


def depends_on_basis(descent: Descent, rng: np.random.Generator) -> bool:
    objective = descent.chart.objective
    x = objective.x
    other = descent.manifold._equivalent(x, rng)
    if other is x:
        return False
    change = abs(objective.sample(other, False)[0] - objective.value)
    if not change > BASIS_MARGIN * objective.errors()[0]:
        return False
    examination = Examination(descent.chart.problem, descent.chart.examiner.preconditioner, rng)
    examination.measure_values()
    return change > BASIS_MARGIN * examination.error
