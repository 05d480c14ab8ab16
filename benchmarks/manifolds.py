"""rcg.minimize beside Pymanopt's conjugate gradient: the same functions, starts and tolerance.

    python benchmarks/manifolds.py                 Python costs
    python benchmarks/manifolds.py --compiled      Numba costs for rcg
    python benchmarks/manifolds.py --rules         calls under each beta rule and line search

Names after the options select problems. The max-cut problems need RCG_MATRICES.
"""

import argparse
import itertools
import time
import warnings

import numpy as np
import pymanopt
from manifold_problems import PROBLEMS
from timing import figure, geometric_mean, interleave, print_header, print_machine, print_row

import rcg
from rcg._solver.beta import RULE_NAMES

MAX_ITERATIONS = 20000


class Rival:
    """A problem as Pymanopt wants it. Its geometry also judges both solvers' answers."""

    def __init__(self, problem, fun, jac):
        ours = problem.manifold
        self.is_factored = isinstance(ours, rcg.manifolds.FixedRank)
        self.manifold = self.counterpart(ours, problem.x0(0))
        if self.is_factored:
            fun, jac = self.on_singular_vectors(fun, jac)
        decorate = pymanopt.function.numpy(self.manifold)
        self.problem = pymanopt.Problem(
            self.manifold, decorate(fun), euclidean_gradient=decorate(jac)
        )
        self.optimizer = pymanopt.optimizers.ConjugateGradient(
            min_gradient_norm=problem.gtol,
            max_iterations=MAX_ITERATIONS,
            max_cost_evaluations=np.inf,
            verbosity=0,
        )

    @staticmethod
    def counterpart(manifold, x):
        theirs, name = pymanopt.manifolds, type(manifold).__name__
        if name == "FixedRank":
            return theirs.FixedRankEmbedded(len(x[0]), *x[1].shape)
        if name == "Power":
            return theirs.SpecialOrthogonalGroup(x.shape[1], k=len(x))
        if name == "PositiveDefinite":
            return theirs.SymmetricPositiveDefinite(len(x))
        return getattr(theirs, name)(*x.shape)

    @staticmethod
    def on_singular_vectors(fun, jac):
        def gradient(u, s, vt):
            left, right = jac((u * s, vt.T))
            return left * s, np.sum(u * left, axis=0), right.T

        return lambda u, s, vt: fun((u * s, vt.T)), gradient

    def convert(self, x):
        if not self.is_factored:
            return x
        (left, a), (right, b) = map(np.linalg.qr, x)
        u, s, vt = np.linalg.svd(a @ b.T)
        return left @ u, s, vt @ right.T

    def solve(self, x0):
        return self.optimizer.run(self.problem, initial_point=x0).point

    def grad_norm(self, x):
        return self.manifold.norm(x, self.problem.riemannian_gradient(x))


class Meter:
    """Count the calls of a function, and the time spent in them."""

    def __init__(self, function):
        self.function, self.calls, self.seconds = function, 0, 0.0

    def __call__(self, x):
        started = time.perf_counter()
        result = self.function(x)
        self.seconds += time.perf_counter() - started
        self.calls += 1
        return result


def solve(problem, fun, jac, x0, **options):
    return rcg.minimize(
        fun, x0, problem.manifold, jac=jac, gtol=problem.gtol, maxiter=MAX_ITERATIONS, **options
    )


def starts_of(problem):
    is_large = problem.manifold.dim > 10000
    return [problem.x0(seed) for seed in range(3 if is_large else 5)]


def race(problem, fun, jac):
    """Return each side's mean seconds for one start, and its gradient norms."""
    rival, starts = Rival(problem, problem.fun, problem.jac), starts_of(problem)
    their_starts = [rival.convert(x0) for x0 in starts]
    seconds, answers = interleave(
        {
            "ours": lambda: [solve(problem, fun, jac, x0).x for x0 in starts],
            "theirs": lambda: [rival.solve(x0) for x0 in their_starts],
        }
    )
    ours = max(rival.grad_norm(rival.convert(x)) for x in answers["ours"])
    theirs = max(rival.grad_norm(x) for x in answers["theirs"])
    return seconds["ours"] / len(starts), seconds["theirs"] / len(starts), ours, theirs


def count_calls(problem):
    """Return each side's mean calls, as text, and our share of the time outside them."""
    starts = starts_of(problem)
    fun, jac = Meter(problem.fun), Meter(problem.jac)
    started = time.perf_counter()
    for x0 in starts:
        solve(problem, fun, jac, x0)
    share = 1 - (fun.seconds + jac.seconds) / (time.perf_counter() - started)

    their_fun, their_jac = Meter(problem.fun), Meter(problem.jac)
    rival = Rival(problem, their_fun, their_jac)
    for x0 in starts:
        rival.solve(rival.convert(x0))
    pairs = (fun, jac), (their_fun, their_jac)
    ours, theirs = (f"{f.calls / len(starts):.0f} + {g.calls / len(starts):.0f}" for f, g in pairs)
    return ours, theirs, f"{share:.0%}"


def print_race(problems, compiled):
    titles = ["Problem", "rcg, ms", "Pymanopt, ms", "Speed-up", "rcg ‖g‖", "Pymanopt ‖g‖"]
    print_header(*titles, *([] if compiled else ["rcg calls", "Pymanopt calls", "rcg's share"]))
    ratios = []
    for name, problem in problems.items():
        functions = compiled[name](problem.data) if compiled else (problem.fun, problem.jac)
        ours, theirs, *norms = race(problem, *functions)
        ratios.append(theirs / ours)
        print_row(
            name,
            *map(figure, (1e3 * ours, 1e3 * theirs, theirs / ours)),
            *(f"{norm:.1e}" + ("" if norm <= problem.gtol else " †") for norm in norms),
            *([] if compiled else count_calls(problem)),
        )
    print(f"\nGeometric mean {figure(geometric_mean(ratios))}, least {figure(min(ratios))}.")
    print("† stopped short of the tolerance from at least one start.")


def print_rules(problems):
    """Calls of the cost and the gradient together, as a geometric mean over problems and starts."""
    settings = list(itertools.product((True, False), ("weak-wolfe", "strong-wolfe")))
    print_header("beta", *(search + ("" if on else ", no restart") for on, search in settings))
    for beta in RULE_NAMES:
        cells = []
        for restart, search in settings:
            options = {"beta": beta, "line_search": search, "restart": restart}
            with warnings.catch_warnings(action="ignore", category=rcg.ConvergenceWarning):
                results = [
                    solve(problem, problem.fun, problem.jac, x0, **options)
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
    parser.add_argument("--rules", action="store_true")
    parser.add_argument(
        "names", nargs="*", help="run the problems whose names contain one of these"
    )
    arguments = parser.parse_args()
    compiled = None
    if arguments.compiled:
        from manifold_compiled import COMPILED as compiled

    problems = {
        name: problem
        for name in compiled or PROBLEMS
        if any(word.lower() in name.lower() for word in arguments.names or [""])
        and (problem := PROBLEMS[name]())
    }
    print_machine("pymanopt", *(["numba"] if compiled else []))
    if arguments.rules:
        print_rules(problems)
    else:
        print_race(problems, compiled)


if __name__ == "__main__":
    main()
