"""rcg.minimize beside the better of Pymanopt's conjugate gradient (CG) and trust regions (TR).

    python -m benchmarks.minimize.manifolds [--compiled | --calls | --rules]

    (none)       Python costs, and some of them under autograd
    --compiled   Numba costs for rcg
    --calls      calls on the ill-conditioned costs, with jac=True
    --rules      calls under each beta rule and line search

Both get the same functions, starts and tolerance, and TR the exact Hessian too. Names after the
options select problems. The max-cut problems need RCG_MATRICES.
"""

import argparse
import itertools
import time
import warnings
from functools import partial

import numpy as np

import rcg
from benchmarks.harness.scores import score, summary
from benchmarks.harness.timing import (
    figure,
    geometric_mean,
    interleave,
    print_header,
    print_machine,
    print_row,
)
from benchmarks.minimize.rival import MAX_ITERATIONS, Rival
from benchmarks.problems.manifold_problems import PROBLEMS
from benchmarks.problems.manifold_stiff import STIFF

PATIENCE = 3  # a solver of Pymanopt's is stopped at this many times the other's time
MAXTIME = 10  # seconds for one start


def solve(problem, fun, jac, x0, **options):
    return rcg.minimize(fun, x0, problem.manifold, jac=jac, gtol=problem.gtol, **options)


def starts_of(problem):
    return [problem.x0(seed) for seed in range(1 if problem.manifold.dim > 10000 else 5)]


def better_solver(rival, starts):
    """The faster of those that meet the tolerance from these starts, or else the faster."""
    limit, outcomes = MAXTIME, {}
    for solver in reversed(rival.solvers):
        started = time.perf_counter()
        misses = max(rival.grad_norm(rival.solve(solver, x0, limit)) for x0 in starts) > rival.gtol
        outcomes[solver] = misses, (seconds := time.perf_counter() - started)
        limit = limit if misses else PATIENCE * seconds / len(starts)
    return min(outcomes, key=outcomes.get)


def race(name, problem, fun, jac):
    """Print a row, and return its score. Times are for one start."""
    rival, starts = Rival(problem, autodiff=jac == "autograd"), starts_of(problem)
    their_starts = [rival.convert(x0) for x0 in starts]
    solver = better_solver(rival, their_starts[:2])
    seconds, answers = interleave(
        {
            "ours": lambda: [solve(problem, fun, jac, x0).x for x0 in starts],
            "theirs": lambda: [rival.solve(solver, x0, MAXTIME) for x0 in their_starts],
        }
    )
    answers["ours"] = [rival.convert(x) for x in answers["ours"]]
    misses = {side: max(map(rival.grad_norm, xs)) > problem.gtol for side, xs in answers.items()}
    costs = {side: np.mean([rival.problem.cost(x) for x in xs]) for side, xs in answers.items()}
    outcome = score(seconds["theirs"], seconds["ours"], not misses["ours"], MAXTIME)
    times = (
        figure(1e3 * seconds[side] / len(starts)) + " †" * int(misses[side]) for side in seconds
    )
    print_row(name, *times, solver, outcome, f"{costs['ours'] - costs['theirs']:.0e}")
    return outcome


def print_race(problems, compiled):
    print_header("Problem", "rcg, ms", "Pymanopt, ms", "Solver", "Speed-up", "Our f − theirs")
    scores = {}
    for name, problem in problems.items():
        functions = compiled(name, problem) if compiled else (problem.fun, problem.jac)
        scores[name] = race(name, problem, *functions)
    for name, problem in problems.items():
        if problem.traceable and not compiled:
            label = f"{name}, autograd"
            scores[label] = race(label, problem, problem.traceable, "autograd")
    print(f"\n{summary(scores)}.\n† stopped short of the tolerance from at least one start.")


def print_calls(problems):
    print_header("Problem", '"auto"', "preconditioner=None")
    for name, problem in problems.items():
        both = partial(lambda problem, x: (problem.fun(x), problem.jac(x)), problem)
        cells = []
        for mode in ("auto", None):
            starts = starts_of(problem)
            results = [solve(problem, both, True, x0, preconditioner=mode) for x0 in starts]
            failed = "" if all(result.success for result in results) else " (failed)"
            cells.append(f"{np.mean([result.nfev for result in results]):.0f}{failed}")
        print_row(name, *cells)


def print_rules(problems):
    """Calls of the cost and the gradient together, as a geometric mean over problems and starts."""
    from rcg._solver.beta import RULE_NAMES

    settings = list(itertools.product((True, False), ("weak-wolfe", "strong-wolfe")))
    print_header("beta", *(search + ("" if on else ", no restart") for on, search in settings))
    for beta in RULE_NAMES:
        cells = []
        for restart, search in settings:
            options = {"beta": beta, "line_search": search, "restart": restart}
            with warnings.catch_warnings(action="ignore", category=rcg.ConvergenceWarning):
                results = [
                    solve(problem, problem.fun, problem.jac, x0, maxiter=MAX_ITERATIONS, **options)
                    for problem in problems.values()
                    for x0 in starts_of(problem)
                ]
            calls = geometric_mean(result.nfev + result.njev for result in results)
            failures = sum(not result.success for result in results)
            cells.append(f"{calls:.0f}" + (f" ({failures} failed)" if failures else ""))
        print_row(beta, *cells)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--compiled", action="store_true")
    parser.add_argument("--calls", action="store_true")
    parser.add_argument("--rules", action="store_true")
    parser.add_argument(
        "names", nargs="*", help="run the problems whose names contain one of these"
    )
    arguments = parser.parse_args()
    compiled = None
    if arguments.compiled:
        from benchmarks.problems.manifold_compiled import compile_problem as compiled

    makers = STIFF if arguments.calls else PROBLEMS if arguments.rules else PROBLEMS | STIFF
    problems = {
        name: problem
        for name in makers
        if any(word.lower() in name.lower() for word in arguments.names or [""])
        and (problem := makers[name]())
    }
    print_machine("pymanopt", *(["numba"] if compiled else []))
    if arguments.calls:
        print_calls(problems)
    elif arguments.rules:
        print_rules(problems)
    else:
        print_race(problems, compiled)


if __name__ == "__main__":
    main()
