"""One task, run by rcg and by every mode of every peer, without waiting for the stragglers."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from benchmarks.eigen.peers import modes_of, vectors_of, verdicts, with_primme, with_rcg
from benchmarks.harness.deadline import attempt, patience_for, run_within
from benchmarks.harness.scores import mode_limit, modes_for, score, time_cell
from benchmarks.harness.timing import BURST_SECONDS, SETTLE_SECONDS, figure, interleave

TIGHTENINGS = (1, 4, 1000)  # a peer that stops short of the residual is asked for more
FINALISTS = 2  # peers that are timed again, in turn with rcg
CLOSE = 1.5  # a peer that took more times the fastest one's time is no finalist
LONG_SECONDS = 1  # a longer call is timed once


@dataclass
class Row:
    """By solver: the least seconds, and the verdict."""

    limit: float
    result: dict  # rcg's
    seconds: dict = field(default_factory=dict)
    found: dict = field(default_factory=dict)

    def fastest(self, names):
        return min((self.seconds[n] for n in names if self.found.get(n) == "ok"), default=None)

    def score(self, peers):
        theirs, solved = self.fastest(peers), self.found["rcg"] == "ok"
        if solved and theirs is None:
            return None
        return score(theirs or self.limit, self.seconds["rcg"], solved, self.limit)

    def cell(self, name):
        if self.found.get(name) == "stopped":
            return f"> {figure(1e3 * self.seconds[name])}"
        return time_cell(self.seconds[name], self.found[name]) if name in self.found else ""


def first_timing(call, limit):
    """The seconds and the result, or the limit and None. A short call is repeated."""
    try:
        seconds, result = run_within(limit, call)
        for _ in range(2 if seconds < BURST_SECONDS else 0):
            seconds = min(seconds, run_within(limit, call)[0])
    except TimeoutError:
        seconds, result = limit, None
    time.sleep(min(seconds, SETTLE_SECONDS))
    return seconds, result


def quietly(solver, task):
    """None if the peer raises. PRIMME reports a stop by the time limit as an error of its own."""
    with suppress(RuntimeError, ValueError):
        return solver(task)
    return None


def screen(task, solver, limit, answers):
    """Run one mode of a peer. Return its seconds, verdict, call and answer."""
    for factor in TIGHTENINGS:
        call = partial(quietly, solver, task.tightened(factor))
        seconds, answer = first_timing(call, limit)
        if answer is None:
            return seconds, "stopped" if seconds >= limit else "failed", call, None
        if (verdict := verdicts(task, answers | {"new": answer})["new"]) == "ok":
            break
    return seconds, verdict, call, answer


def race(task, peers, limit, modes=False):
    ours = partial(attempt, with_rcg, task)
    calls = {"rcg": partial(ours, maxtime=limit)}
    seconds, result = first_timing(calls["rcg"], 2 * limit)
    row, answers = Row(limit, result or {}, {"rcg": seconds}), {"rcg": vectors_of(result)}
    for mode in modes_for(task.fills_in) if modes else ():
        calls[mode] = partial(ours, preconditioner=mode, maxtime=min(mode_limit(seconds), limit))
        row.seconds[mode], result = first_timing(calls[mode], 2 * limit)
        answers[mode] = vectors_of(result)
    again = list(calls)

    # Gershgorin's bound is seldom a good shift, so that run waits for the others to set its limit.
    for peer in sorted(peers, key=lambda name: name == "shift-invert" and not task.semidefinite):
        runs = []
        for solver in modes_of(peer, task):
            runs.append(run := screen(task, solver, limit, answers))
            if run[1] == "ok":
                limit = min(limit, patience_for(run[0]))
        if runs:
            best = min(runs, key=lambda run: (run[1] != "ok", run[0]))
            row.seconds[peer], row.found[peer], calls[peer], answer = best
            if answer is not None:
                answers[peer] = answer
    row.found |= verdicts(task, answers)

    solved = sorted((name for name in peers if row.found.get(name) == "ok"), key=row.seconds.get)
    again += [n for n in solved[:FINALISTS] if row.seconds[n] < CLOSE * row.seconds[solved[0]]]
    again = [n for n in again if row.found[n] == "ok" and row.seconds[n] < LONG_SECONDS]
    for name, seconds in interleave({n: calls[n] for n in again}, 2, LONG_SECONDS / 2)[0].items():
        row.seconds[name] = min(row.seconds[name], seconds)
    return row


class Counted(LinearOperator):
    """A matrix as an operator that counts the vectors that it is applied to."""

    def __init__(self, matrix):
        super().__init__(matrix.dtype, matrix.shape)
        self.matrix, self.products = matrix, 0

    def _matmat(self, block):
        self.products += np.size(block) // self.shape[0]
        return self.matrix @ block

    _matvec = _matmat


def count_products(task, limit):
    """The products that rcg and PRIMME ask of an operator, and the verdicts on their answers."""
    operator = Counted(task.A)
    answers = {"rcg": vectors_of(attempt(with_rcg, task.but(A=operator), maxtime=limit))}
    counts = {"rcg": operator.products}

    def counted_primme(task):
        operator.products = 0
        return with_primme(task.but(A=operator), "PRIMME_DEFAULT_MIN_MATVECS")

    answers["PRIMME"] = screen(task, counted_primme, limit, answers)[3]
    return counts | {"PRIMME": operator.products}, verdicts(task, answers)
