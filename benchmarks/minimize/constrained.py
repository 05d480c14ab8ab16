"""rcg.minimize with bounds, constraints and an l1 term, beside SciPy and splitting methods.

    python -m benchmarks.minimize.constrained [--tables classic frames sparse flat]
                                              [--only TEXT ...] [--limit 8]

rcg has no options, and must report success. Every answer is checked outside the solvers, and a
ratio is the peer's cost ÷ rcg's.

classic: calls of the cost and its gradient on Hock and Schittkowski's problems. An answer is solved
if it is feasible, and at most the published value, to 1e-6. SLSQP runs at its defaults, and with
ftol=1e-10; it need not report success. Where rcg fails it is charged 1000 calls, or 1000 for each
unknown with differences.

frames, flat: seconds on large problems. A peer is charged only until an iterate is feasible to 1e-7
and within 1e-6 of rcg's value, but runs on, and rcg loses the row if the peer goes lower. A peer
that ends at a higher value is charged the time to that. One that is stopped or fails is charged the
limit, but where trust-constr fails with exact Hessians it starts afresh with BFGS. Special methods,
such as pooling for isotonic regression, are far faster than any of these.

sparse: sparse PCA, from the principal components, against splitting methods. "fixed" is one setting
for all rows. "tuned" is, on each row, the fastest of the eight settings that reach the lowest value
among them, and is not charged for that search. rcg loses a row where its value is higher.
"""

import argparse
import sys
import warnings
from functools import partial

import numpy as np
import scipy.optimize

import rcg
from benchmarks.harness.deadline import attempt
from benchmarks.harness.processes import in_own_process
from benchmarks.harness.scores import score, summary
from benchmarks.harness.timing import figure, interleave, print_header, print_machine, print_row
from benchmarks.minimize import constrained_worker, splitting
from benchmarks.minimize.constrained_worker import FEASIBLE
from benchmarks.problems import hock_schittkowski as hs
from benchmarks.problems import quadratic_programs
from benchmarks.problems.cost_parts import is_orthonormal

SAME = 1e-6  # values this close, relatively, are equal
MOST_CALLS = 1000
START_SECONDS = 2  # for a worker to import and to build its problem
FIXED_SPLITTING = "admm, 1.0"  # the weakest penalty that converges on every row
SPARSE_PCA = {
    f"Stiefel({n}, {p}), {count} samples, l1 = {weight}": (n, p, count, weight)
    for n, p, count, weight in [
        (100, 3, 50, 0.5),
        (300, 5, 50, 0.5),
        (300, 5, 50, 0.8),
        (500, 10, 50, 0.6),
        (1000, 5, 100, 0.4),
    ]
}


def run_classic(solver, problem, is_exact):
    """The calls, and whether the problem was solved."""
    calls = []

    def counted(function):
        return lambda x: calls.append(None) or function(hs.COST, x)

    constraints = [
        {"type": kind, "fun": partial(problem.part, which)}
        | ({"jac": partial(problem.derivative, which)} if is_exact else {})
        for kind, which in {"eq": hs.EQUAL, "ineq": hs.AT_LEAST}.items()
        if problem.part(which, problem.x0).size
    ]
    result = attempt(
        solver,
        counted(problem.part),
        problem.x0.copy(),
        jac=counted(problem.derivative) if is_exact else None,
        bounds=problem.bounds,
        constraints=constraints,
    )
    return len(calls), result is not None and problem.is_solved_by(result.x, SAME)


def with_rcg(fun, x0, **arguments):
    result = rcg.minimize(fun, x0, rcg.manifolds.Euclidean(len(x0)), **arguments)
    return result if result.success else None


def classic(chosen, limit):
    slsqp = partial(scipy.optimize.minimize, method="SLSQP")
    peers = {
        "SLSQP": slsqp,
        "SLSQP, tight": partial(slsqp, options={"ftol": 1e-10, "maxiter": MOST_CALLS}),
    }
    for is_exact in (True, False):
        print_header("Calls with " + ("gradients" if is_exact else "differences"), "rcg", *peers)
        scores, count = {peer: {} for peer in peers}, 0
        for name in (names := chosen(hs.PROBLEMS)):
            problem = hs.PROBLEMS[name]
            runs = [run_classic(s, problem, is_exact) for s in (with_rcg, *peers.values())]
            print_row(name, *(calls if solved else f"unsolved ({calls})" for calls, solved in runs))
            count, most = count + runs[0][1], MOST_CALLS * (1 if is_exact else len(problem.x0))
            for peer, (calls, solved) in zip(peers, runs[1:], strict=True):
                if solved:
                    scores[peer][name] = score(calls, *runs[0], most)
        print(f"\nrcg solves {count} of {len(names)}.")
        for peer, rows in scores.items():
            print(f"{peer} ÷ rcg: {summary(rows) if rows else 'no row solved'}")


def timed(call):
    seconds, results = interleave({"": call})
    return seconds[""], results[""]


def solve(program, limit):
    constraints = [program.linear] if program.linear else []
    if program.forms:
        values, gradients = program.form_values, program.form_gradients
        constraints.append(scipy.optimize.NonlinearConstraint(values, 1, np.inf, gradients))
    sides = {"bounds": program.bounds, "constraints": constraints}
    return rcg.minimize(
        program.cost, program.x0, program.manifold, jac=True, maxtime=limit, **sides
    )


def run_peer(name, method, target, limit, has_hessians=True):
    """The seconds that it is charged, its cell, and its least feasible value."""
    job = {"name": name, "method": method, "target": target, "limit": limit}
    job["has_hessians"] = has_hessians
    report = in_own_process(sys.executable, constrained_worker.__name__, job, limit + START_SECONDS)
    report = report or {"matched": None, "least": np.inf, "ended": False}
    if report["matched"] is not None:
        seconds, mark = report["matched"], ""
    elif not report["ended"]:
        seconds, mark = limit, " (stopped)"
    elif np.isfinite(report["least"]):
        seconds, mark = report["seconds"], f" (ends at {report['least']:.7g})"
    elif method == "trust-constr" and has_hessians:
        return run_peer(name, method, target, limit, has_hessians=False)
    else:
        seconds, mark = limit, " (failed)"
    return seconds, figure(seconds) + mark + ("" if has_hessians else ", BFGS"), report["least"]


def race(problems, methods, chosen, limit):
    print_header("Seconds", "value", "rcg", *methods, "ratio")
    scores = {}
    for name in chosen(problems):
        program = quadratic_programs.build(name)
        seconds, result = timed(partial(solve, program, limit))
        value, mark = program.cost(result.x)[0], ""
        if not (result.success and program.violation(result.x) <= FEASIBLE):
            mark = " (failed)"
        target = -np.inf if mark else value + SAME * abs(value)
        fitting = [method for method in methods if not (method == "L-BFGS-B" and program.linear)]
        runs = {method: run_peer(name, method, target, limit) for method in fitting}
        least = min(run[2] for run in runs.values())
        if not mark and least < value - SAME * abs(value):
            mark = f" (a peer reaches {least:.7g})"
        scores[name] = score(min(run[0] for run in runs.values()), seconds, not mark, limit)
        cells = (runs[method][1] if method in runs else "" for method in methods)
        print_row(name, f"{value:.7g}", figure(seconds) + mark, *cells, scores[name])
    if scores:
        print(f"\nThe better peer ÷ rcg: {summary(scores)}")


def compare_sparse(name, limit):
    n, p, count, weight = SPARSE_PCA[name]
    D, x0 = quadratic_programs.sparse_pca(np.random.default_rng(0), n, p, count)

    def cost(X):
        image = D @ X
        return -np.vdot(image, image), D.T @ (-2 * image)

    def value_of(X):
        return cost(X)[0] + weight * np.abs(X).sum() if is_orthonormal(X) else np.inf

    calls = {
        f"{method.__name__}, {stiffness}": partial(method, D, x0, weight, stiffness)
        for method, stiffness in splitting.SETTINGS
    }
    manifold = rcg.manifolds.Stiefel(n, p)
    ours, result = timed(
        lambda: rcg.minimize(cost, x0, manifold, jac=True, l1=weight, maxtime=limit)
    )
    seconds, frames = interleave(calls, rounds=2, budget=0.3)
    values = {label: value_of(X) for label, X in frames.items()}
    value, best = value_of(result.x), min(values.values())
    tuned = min((label for label in values if values[label] <= best * (1 - SAME)), key=seconds.get)
    rows, cells = [], []
    for peer in (FIXED_SPLITTING, tuned):
        is_as_low = result.success and value <= values[peer] * (1 - SAME)
        rows.append(score(seconds[peer], ours, is_as_low, limit))
        cells += [f"{values[peer]:.7g}", figure(seconds[peer]), rows[-1]]
    zeros = f"{np.mean(result.x == 0):.0%}" + ("" if result.success else " (failed)")
    print_row(name, f"{value:.7g}", zeros, figure(ours), *cells, tuned)
    return rows


def sparse(chosen, limit):
    peers = "fixed", "tuned"
    columns = [f"{peer}{part}" for peer in peers for part in ("", ", s", " ÷ rcg")]
    print_header("Sparse PCA", "rcg", "zeros", "rcg, s", *columns, "tuned setting")
    scores = {name: compare_sparse(name, limit) for name in chosen(SPARSE_PCA)}
    for index, peer in enumerate(peers if scores else ()):
        print(f"{peer} ÷ rcg: {summary({name: rows[index] for name, rows in scores.items()})}")


TABLES = {
    "classic": classic,
    "frames": partial(race, quadratic_programs.ON_FRAMES, ["SLSQP", "trust-constr"]),
    "sparse": sparse,
    "flat": partial(race, quadratic_programs.IN_FLAT_SPACE, ["L-BFGS-B", "trust-constr"]),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--only", nargs="+", default=[""])
    parser.add_argument("--limit", type=float, default=8, help="seconds for one run")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine()

    def chosen(names):
        return [name for name in names if any(text in name for text in options.only)]

    for table in options.tables:
        TABLES[table](chosen, options.limit)


if __name__ == "__main__":
    main()
