"""Calls of rcg.least_squares and of SciPy's on Moré, Garbow and Hillstrom's 35 problems.

    python -m benchmarks.minimize.squares [--jac exact differences] [--times 1 10] [--only TEXT ...]

A call is one of the residuals or of the Jacobian, counted outside the solver. An answer is solved
if its sum of squares is a published minimum, to the digits given; a minimum of 0 must be met to
1e-10 of the first sum, and to 1e-10. rcg has no options, and must also report success.

SciPy runs at its defaults, and "matched": at the loosest tolerance that solves this problem as
accurately as rcg did. A ratio is SciPy's calls ÷ rcg's, over the rows that SciPy solves. Where rcg
fails it is charged 1000 calls, or 1000 for each unknown with differences.
"""

import argparse
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.optimize

import rcg
from benchmarks.harness.deadline import attempt
from benchmarks.harness.scores import score, summary
from benchmarks.harness.timing import print_header, print_machine, print_row
from benchmarks.problems.sums_of_squares import PROBLEMS, PUBLISHED_DIGITS

ZERO = 1e-10
TOLERANCES = 1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 1e-15
SAME_SHARE, SAME_ZERO = 1e-10, 1e-20  # sums this close are equally accurate
MOST_CALLS = 1000
PEERS = "trf", "lm", "trf, matched", "lm, matched"


class Run(NamedTuple):
    calls: int
    value: float
    minimum: float | None  # the published one that it reached

    @property
    def solved(self):
        return self.minimum is not None

    def __str__(self):
        return str(self.calls) if self.solved else f"unsolved ({self.calls})"


def with_rcg(residuals, x0, **jacobian):
    result = rcg.least_squares(residuals, x0, rcg.manifolds.Euclidean(len(x0)), **jacobian)
    return result if result.success else None


def run(solver, problem, x0, is_exact):
    calls = []

    def counted(function):
        return lambda x: calls.append(None) or function(x)

    jacobian = {"jac": counted(problem.jacobian)} if is_exact else {}
    result = attempt(solver, counted(problem.residuals), x0.copy(), **jacobian)
    value = np.inf if result is None else np.sum(problem.residuals(result.x) ** 2)
    zero = ZERO * min(np.sum(problem.residuals(x0) ** 2) + ZERO, 1)
    reached = (m for m in problem.minima if abs(value - m) <= (PUBLISHED_DIGITS * m or zero))
    return Run(len(calls), value, next(reached, None))


def matched(run_at, ours):
    """The run at the loosest tolerance that matches ours, or else the loosest that is solved."""
    solved = []
    for tolerance in TOLERANCES:
        theirs = run_at(ftol=tolerance, xtol=tolerance, gtol=tolerance)
        if theirs.solved:
            is_as_low = theirs.value <= ours.value * (1 + SAME_SHARE) + SAME_ZERO
            if is_as_low or theirs.minimum != ours.minimum:
                return theirs
            solved.append(theirs)
    return solved[0] if solved else theirs


def measure(problem, times, is_exact):
    """As in the paper, a start of zeros is moved to `times` in each entry."""
    x0 = problem.x0 * times if problem.x0.any() or times == 1 else problem.x0 + times

    def run_scipy(**options):
        return run(partial(scipy.optimize.least_squares, **options), problem, x0, is_exact)

    runs = {"rcg": run(with_rcg, problem, x0, is_exact)}
    for method in ("trf", "lm"):
        runs[method] = run_scipy(method=method)
        runs[f"{method}, matched"] = matched(partial(run_scipy, method=method), runs["rcg"])
    return runs


def compare(problems, times, jacobian):
    print_header(f"Jacobian: {jacobian}; start × {times}", "rcg", *PEERS)
    scores, solved = {peer: {} for peer in PEERS}, 0
    for name, problem in problems.items():
        runs = measure(problem, times, jacobian == "exact")
        ours, limit = runs["rcg"], MOST_CALLS * (1 if jacobian == "exact" else len(problem.x0))
        print_row(name, ours, *(runs[peer] for peer in PEERS))
        solved += ours.solved
        for peer in PEERS:
            if runs[peer].solved:
                scores[peer][name] = score(runs[peer].calls, ours.calls, ours.solved, limit)
    print(f"\nrcg solves {solved} of {len(problems)}.")
    for peer, rows in scores.items():
        print(f"{peer} ÷ rcg: {summary(rows) if rows else 'no row solved'}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    kinds = ["exact", "differences"]
    parser.add_argument("--jac", nargs="+", choices=kinds, default=kinds)
    parser.add_argument("--times", nargs="+", type=int, default=[1, 10])
    parser.add_argument("--only", nargs="+", default=[""])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine()
    problems = {name: p for name, p in PROBLEMS.items() if any(t in name for t in options.only)}
    for times in options.times:
        for jacobian in options.jac:
            compare(problems, times, jacobian)


if __name__ == "__main__":
    main()
