"""A pytest plugin that points the installed SciPy's own tests at rcg.linalg.

scripts/test-scipy runs it. A test applies if its source leads to one of our functions. Beside this
file, <function>.txt lists the exceptions, a line each:

    kind | pattern of the test's name, with * for anything | reason

The kind "inapplicable" deselects a test. The kind "differs" lets it fail, and counts against the
share. Any other failure fails the run, as does a share below the target.
"""

import inspect
import re
from collections import Counter
from pathlib import Path

import pytest

import rcg.linalg

TARGET = 0.98
MODULES = {"test_arpack": "eigsh", "test_lobpcg": "lobpcg", "test_svds": "svds"}
# What a test's source holds if it reaches the function. None stands for the whole module.
MARKS = {"eigsh": r"\beigsh\b|eval_evec\(True", "lobpcg": r"lobpcg\(|_check_fiedler", "svds": None}

outcomes = {function: Counter() for function in MODULES.values()}
reasons = Counter()


def read_exceptions(function):
    path = Path(__file__).with_name(f"{function}.txt")
    lines = path.read_text().splitlines() if path.exists() else []
    rows = [line.split(" | ", 2) for line in lines if line.strip() and not line.startswith("#")]
    assert all(kind in ("inapplicable", "differs") for kind, _, _ in rows), path
    return [(kind, re.escape(name).replace(r"\*", ".*"), reason) for kind, name, reason in rows]


EXCEPTIONS = {function: read_exceptions(function) for function in MODULES.values()}


def function_of(nodeid):
    return MODULES[Path(nodeid.split("::")[0]).stem]


def exception_for(nodeid):
    """A pattern may leave out the class before a name, and the parameters after it."""
    for kind, pattern, reason in EXCEPTIONS[function_of(nodeid)]:
        if re.search(rf"::{pattern}(\[.*\])?$", nodeid):
            return kind, reason
    return None, None


def applies(item):
    function = function_of(item.nodeid)
    mark = MARKS[function]
    return (
        hasattr(rcg.linalg, function)
        and (mark is None or re.search(mark, inspect.getsource(item.function)))
        and exception_for(item.nodeid)[0] != "inapplicable"
    )


def pytest_collection_modifyitems(config, items):
    verdicts = [bool(applies(item)) for item in items]
    config.hook.pytest_deselected(items=[i for i, v in zip(items, verdicts, strict=True) if not v])
    items[:] = [item for item, verdict in zip(items, verdicts, strict=True) if verdict]
    for item in items:
        kind, reason = exception_for(item.nodeid)
        if kind == "differs":
            item.add_marker(pytest.mark.xfail(reason=reason, strict=False))


@pytest.fixture(autouse=True)
def ours_in_place(request, monkeypatch):
    for function in MODULES.values():
        if hasattr(request.module, function) and hasattr(rcg.linalg, function):
            monkeypatch.setattr(request.module, function, getattr(rcg.linalg, function))


def pytest_runtest_logreport(report):
    if report.when != "call" and not report.failed:
        return
    function, (kind, reason) = function_of(report.nodeid), exception_for(report.nodeid)
    if not report.skipped:
        outcomes[function][report.outcome] += 1
    elif kind == "differs" and getattr(report, "wasxfail", None) == reason:
        outcomes[function]["failed"] += 1
        reasons[function, reason] += 1
    # Otherwise SciPy itself skips the test, or expects it to fail.


def share_of(counts):
    return counts["passed"] / max(counts.total(), 1)


def pytest_sessionfinish(session):
    is_whole = not session.config.option.keyword and not hasattr(session.config, "workerinput")
    if is_whole and share_of(sum(outcomes.values(), Counter())) < TARGET:
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"SciPy's tests against rcg.linalg (target {TARGET:.0%})")
    for (function, reason), count in sorted(reasons.items()):
        terminalreporter.line(f"{count:4} of {function} differ: {reason}")
    for name, counts in {**outcomes, "all": sum(outcomes.values(), Counter())}.items():
        terminalreporter.line(
            f"{name:>7}: {counts['passed']} of {counts.total()} pass, {share_of(counts):.1%}"
        )
