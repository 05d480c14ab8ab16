"""Calls to solvers that may fail, or that have no time limit of their own."""

import signal
import sys
import time
from functools import cache

from benchmarks.harness.timing import SETTLE_SECONDS

REPEAT_SECONDS = 0.05  # the alarm rings again, in case a solver swallows the exception
PATIENCE = 2.5  # a call that has taken this many times the fastest one's time is stopped
LEAST_LIMIT = 0.05  # seconds; a first call may pay for imports and for waking threads


@cache
def report_once(text):
    print(text, file=sys.stderr)


def attempt(solver, *arguments, **keywords):
    """The solver's result, or None if it raises."""
    try:
        return solver(*arguments, **keywords)
    except (RuntimeError, ValueError) as error:
        report_once(f"{type(error).__name__}: {error}")
        return None


def patience_for(fastest):
    return max(PATIENCE * fastest, LEAST_LIMIT)


def run_within(limit, call):
    """Return the seconds and the result of `call`, or raise TimeoutError after `limit` seconds.

    Compiled code is stopped only when it next runs Python. Windows has no alarm, and so no limit.
    """
    running = True

    def ring(*_):
        if running:
            raise TimeoutError

    if has_alarm := hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, ring)
        signal.setitimer(signal.ITIMER_REAL, limit, REPEAT_SECONDS)
    started = time.perf_counter()
    try:
        result = call()
        return time.perf_counter() - started, result
    finally:
        running = False
        if has_alarm:
            signal.setitimer(signal.ITIMER_REAL, 0)


def contenders(calls, limit):
    """Those of `calls` that could be the fastest. One that returns None has failed."""
    kept = {}
    for name, call in calls.items():
        time.sleep(SETTLE_SECONDS)
        try:
            seconds, result = run_within(limit, call)
        except TimeoutError:
            continue
        if result is not None:
            kept[name], limit = call, min(limit, patience_for(seconds))
    return kept
