"""Faults of the problem itself, which show when its run has ended."""

import numpy as np

from rcg._minimize.descent import Descent
from rcg._minimize.kinks import has_kink
from rcg._minimize.preconditioner import Given
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.examination import Examination
from rcg._minimize.stopping.findings import Finding
from rcg._status import Status

BASIS_MARGIN = 100  # times the error of f, as another basis rounds every entry anew
ASYMMETRY = 1e-2  # far above the error of a factor in single precision
SYMMETRY_SAMPLES = 3
LONG_RUN = 50  # iterations; a run that ends sooner was short of time, kink or not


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
    is_slow = finding.status in (Status.MAX_ITERATIONS, Status.MAX_TIME)
    is_stalled = finding.status == Status.LINE_SEARCH_FAILED
    if (is_slow or is_stalled) and has_asymmetric_preconditioner(descent, rng):
        return finding.with_remark(findings.ASYMMETRIC_PRECONDITIONER)
    is_late = finding.status == Status.MAX_TIME and descent.monitor.nit >= LONG_RUN
    is_blocked = is_stalled and (finding.doubts_gradient or finding is findings.DIFFERENCES)
    may_have_kink = is_blocked or is_late or is_unfinished
    if may_have_kink and not descent.options.textbook and has_kink(descent):
        return findings.AT_KINK[finding.status]
    return finding


def has_asymmetric_preconditioner(descent: Descent, rng: np.random.Generator) -> bool:
    """Is ⟨u, Pv⟩ ≠ ⟨Pu, v⟩, in a metric that the caller may have overlooked?"""
    objective, given = descent.chart.objective, descent.chart.examiner.preconditioner
    if objective.geometry.has_plain_metric or not isinstance(given, Given):
        return False
    vectors = rng.standard_normal((SYMMETRY_SAMPLES, objective.geometry.size))
    for v in vectors:
        objective.project(v)
    images = [given.times(objective, v) for v in vectors]
    gram = np.array([[objective.inner(u, image) for image in images] for u in vectors])
    np.fill_diagonal(gram, 0)
    with np.errstate(all="ignore"):
        return bool(np.abs(gram - gram.T).max() > ASYMMETRY * np.abs(gram).max())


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
