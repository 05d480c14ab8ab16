"""What every entry point does around the loop: follow the run, then wrap its result."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from scipy.optimize import OptimizeResult

from rcg._options import Options
from rcg._solver import loop
from rcg._solver.monitor import Monitor
from rcg._solver.problem import Problem
from rcg._status import ConvergenceWarning, Status

MESSAGES = {
    Status.CONVERGED: "Converged: the gradient meets the tolerance.",
    Status.MAX_ITERATIONS: (
        "Reached the iteration limit. Raise maxiter, loosen gtol or give a preconditioner."
    ),
    Status.LINE_SEARCH_FAILED: "No further progress is possible. Loosen gtol.",
    Status.NOT_FINITE: "Met a value that is not finite. Check the inputs for NaN and overflow.",
    Status.NOT_DESCENT: (
        "The search direction is not a descent direction. Use restart=True or beta='dai-yuan'."
    ),
    Status.MAX_TIME: "Reached the time limit. Raise maxtime, or continue from x.",
    Status.INFEASIBLE: "The constraints cannot be met.",
    Status.CALLBACK: "The callback raised StopIteration.",
}
INTERRUPTED = "Interrupted by Ctrl-C. Continue from x."

Snapshot = Callable[[Problem], dict[str, Any]]
Display = Callable[[Problem, int, float], None]


def start_monitor(
    options: Options, snapshot: Snapshot | None = None, show: Display | None = None
) -> Monitor:
    """Start the clock. `snapshot` replaces the problem's own view, and `show` the progress line."""
    callback = None if options.callback is None else adapt_callback(options.callback, snapshot)
    show = (show or display) if options.disp else None
    return Monitor(options.maxtime, callback, show, options.history)


def solve(problem: Problem, options: Options, monitor: Monitor) -> int:
    """Run the loop with the method that the options describe, and return the status."""
    search = options.strong, options.c1, options.c2, options.textbook
    return loop.solve(problem, monitor, options.rule, options.restart, *search)


def wants_result(callback: Callable[..., object]) -> bool:
    """Follow SciPy: the name of the only parameter decides what the callback receives."""
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # some built-ins have no signature
        return False


def adapt_callback(
    callback: Callable[..., object], snapshot: Snapshot | None
) -> Callable[[Problem, int], None]:
    takes_result = wants_result(callback)

    def call(problem: Problem, nit: int) -> None:
        state = problem.snapshot() if snapshot is None else snapshot(problem)
        if takes_result:
            counts = {"nit": nit, "nfev": problem.nfev, "njev": problem.njev}
            callback(intermediate_result=OptimizeResult(state, **counts))
        else:
            callback(state["x"])

    return call


def display(problem: Problem, nit: int, seconds: float) -> None:
    value, grad_norm = problem.value * problem.value_unit, problem.grad_norm * problem.gradient_unit
    print(progress_line(nit, value, grad_norm, seconds), flush=True)


def progress_line(nit: int, value: float, grad_norm: float, seconds: float) -> str:
    return f"iteration {nit:>7}   f = {value:< 19.12g}  |grad| = {grad_norm:.2e}   {seconds:7.2f} s"


def finish(
    code: int, fields: dict[str, Any], options: Options, monitor: Monitor, message: str = ""
) -> OptimizeResult:
    """Build the result from `fields`; print and warn as the options ask.

    `fields` holds x, fun, jac, grad_norm, nfev, njev and whatever the entry point adds.
    `message` replaces the general one for this status.
    """
    result = build_result(code, fields, options, monitor, message)
    return announce(result, options, monitor.seconds)


def build_result(
    code: int, fields: dict[str, Any], options: Options, monitor: Monitor, message: str
) -> OptimizeResult:
    status = Status(code)
    result = OptimizeResult(
        fields,
        nit=monitor.nit,
        status=status,
        success=status is Status.CONVERGED,
        message=message or MESSAGES[status],
    )
    if options.history:
        result["history"] = monitor.history()
    return result


def attach_result(
    interrupt: KeyboardInterrupt, fields: dict[str, Any], options: Options, monitor: Monitor
) -> None:
    """Let the interrupt carry the result so far, in place of that of any run inside this one."""
    monitor.amend_last_row(fields["fun"], fields["grad_norm"], fields["nfev"])
    result = build_result(Status.CALLBACK, fields, options, monitor, INTERRUPTED)
    vars(interrupt)["result"] = result


@contextmanager
def amending_result(amend: Callable[[OptimizeResult], object]) -> Iterator[None]:
    """Put the result that an interrupt carries into an entry point's own terms, in place."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if "result" in vars(interrupt):
            amend(vars(interrupt)["result"])
        raise


def announce(result: OptimizeResult, options: Options, seconds: float) -> OptimizeResult:
    if options.is_quiet:
        return result
    if options.disp:
        print(progress_line(result.nit, result.get("cost", result.fun), result.grad_norm, seconds))
        counts = [
            f"{name} = {result[name]}" for name in ("nfev", "njev", "nmatvec") if name in result
        ]
        if result.get("nhev"):
            counts.append(f"nhev = {result.nhev}")
        if "preconditioner" in result:
            counts.append(f"preconditioner: {result.preconditioner}")
        print(f"{result.message} ({', '.join(counts)})", flush=True)
    if not (result["success"] or was_asked_for(result.status, options)):
        warnings.warn(result.message, ConvergenceWarning, stacklevel=depth_of_caller())
    return result


def was_asked_for(status: Status, options: Options) -> bool:
    if status is Status.MAX_ITERATIONS:
        return options.maxiter is not None
    return status in (Status.MAX_TIME, Status.CALLBACK)


def depth_of_caller() -> int:
    """Return the stack level at which a warning points to the user's own line."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("rcg.", "scipy.")):
        frame, depth = frame.f_back, depth + 1
    return depth
