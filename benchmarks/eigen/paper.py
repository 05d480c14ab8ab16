"""Regenerate the experiments of Sato (arXiv:1405.4371) beside the published figures.

    python -m benchmarks.eigen.paper [--problems N] [--plot FILE]

Cells are iterations / function evaluations / gradient evaluations.

Runs stop at ‖g‖ < 1e-5. The paper leaves some conventions open. These are inferred, because they
reproduce its tables:

- The first trial step is 1, and after that 2(fₖ − fₖ₋₁)/φ′(0).
- φ′ is evaluated only where the first Wolfe condition holds, and the evaluation at x₀ counts.
- The strong search zooms by bisection. It extrapolates to a cubic's minimiser, within 1 to 9 times
  the last increase. (After 40 trials in one search, rcg lets the increases grow.)
- The first condition has the factor α, which a misprint in section 5.1 drops.
- A random problem has n = 100, A = (U + Uᵀ)/2 with U uniform on [0, 1), and a Gaussian start.
"""

import argparse
import time
import warnings

import numpy as np
import scipy.sparse as sp

import rcg
from benchmarks.harness.timing import figure, print_header, print_machine, print_row
from benchmarks.problems import matrices

METHODS = {
    "DY, weak": {"beta": "DY", "line_search": "weak-wolfe"},
    "DY, strong": {"beta": "DY", "line_search": "strong-wolfe"},
    "FR, weak": {"beta": "FR", "line_search": "weak-wolfe"},
    "FR, strong": {"beta": "FR", "line_search": "strong-wolfe"},
}
PUBLISHED_DIAGONAL = {
    100: ("149 / 210 / 206", "90 / 288 / 244", "318 / 619 / 577", "91 / 293 / 258"),
    500: ("340 / 373 / 367", "232 / 657 / 467", "960 / 1902 / 1757", "300 / 723 / 529"),
}
PUBLISHED_RANDOM = {
    "DY, weak": ("243 / 538 / 470", 33.4),
    "DY, strong": ("160 / 530 / 410", 32.2),
    "FR, strong": ("201 / 650 / 514", 39.0),
}
SWEEP = [(1e-4, c2) for c2 in (0.01, 0.1, 0.2, 0.3, 0.4)] + [(0.1, c2) for c2 in (0.2, 0.3, 0.4)]
PUBLISHED_WINS = {(1e-4, 0.1): 379, (0.1, 0.4): 842}


def solve(A, x0, method, **options):
    return rcg.minimize_sphere(A, x0, textbook=True, maxiter=10_000, **METHODS[method], **options)


def diagonal(n):
    return sp.diags(np.arange(1.0, n + 1), format="csr")


def counts(result):
    return result.nit, result.nfev, result.njev


def cell(numbers):
    return " / ".join(f"{number:.0f}" for number in numbers)


def print_diagonal_tables():
    print_header("Method", "n", "Paper", "rcg", "Median of 601 nearby starts")
    for n, published in PUBLISHED_DIAGONAL.items():
        A = diagonal(n)
        nearby = 1 + 1e-15 * np.random.default_rng(0).standard_normal((601, n))
        for method, theirs in zip(METHODS, published, strict=True):
            median = np.median([counts(solve(A, x0, method)) for x0 in nearby], axis=0)
            print_row(method, n, theirs, cell(counts(solve(A, np.ones(n), method))), cell(median))


def print_ascent():
    A, x0 = diagonal(500), np.arange(500) < 35
    uphill = solve(A, x0, "FR, weak", history=True)
    print(
        f"\nFR, weak ends with {uphill.status.name} at k = {uphill.nit}, where the slope is "
        f"{uphill.history['slope'][-1]:.4e} (paper: k = 37, 1.2646e-04). "
        f"From the same start DY, weak ends with {solve(A, x0, 'DY, weak').status.name}."
    )


def run_random(count, methods, **options):
    """Return, for each method, rows of the three counts and the least seconds of three runs."""
    rows = {method: [] for method in methods}
    for seed in range(count):
        rng = np.random.default_rng(seed)
        A, x0 = matrices.dense_uniform(100, rng), rng.standard_normal(100)
        seconds, results = dict.fromkeys(methods, np.inf), {}
        for method in 3 * [*methods]:
            started = time.perf_counter()
            results[method] = solve(A, x0, method, **options)
            seconds[method] = min(seconds[method], time.perf_counter() - started)
        for method, result in results.items():
            rows[method].append((*counts(result), seconds[method], not result.success))
    return {method: np.array(table) for method, table in rows.items()}


def print_random_means(count):
    print_header("Method", "Paper", "rcg", "Paper, ms", "rcg, ms", "Unconverged")
    for method, rows in run_random(count, PUBLISHED_RANDOM).items():
        theirs, their_time = PUBLISHED_RANDOM[method]
        means = rows.mean(axis=0)
        times = their_time, figure(1e3 * means[3])
        print_row(method, theirs, cell(means[:3]), *times, int(rows[:, 4].sum()))


def print_sweep(count):
    wins = "Weak wins: paper", "on time", "on evaluations"
    print_header("(c₁, c₂)", "DY, weak", "DY, strong", *wins)
    for c1, c2 in SWEEP:
        weak, strong = run_random(count, ("DY, weak", "DY, strong"), c1=c1, c2=c2).values()
        print_row(
            f"({c1:g}, {c2:g})",
            *(cell(rows[:, :3].mean(axis=0)) for rows in (weak, strong)),
            PUBLISHED_WINS.get((c1, c2), ""),
            np.sum(weak[:, 3] < strong[:, 3]),
            np.sum(weak[:, 1:3].sum(axis=1) < strong[:, 1:3].sum(axis=1)),
        )


def draw_convergence(path):
    import matplotlib.pyplot as plt

    _, panels = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained", sharey=True)
    for axes, n in zip(panels, PUBLISHED_DIAGONAL, strict=True):
        runs = {method: solve(diagonal(n), np.ones(n), method, history=True) for method in METHODS}
        rcg.plot_convergence(runs, ax=axes).set_title(f"n = {n}")
    plt.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", type=int, default=1000, help="how many random problems")
    parser.add_argument("--plot", default="paper.png", help="where to save the convergence plots")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rcg.ConvergenceWarning)  # Fletcher–Reeves is meant to fail
    print_machine()
    print_diagonal_tables()
    print_ascent()
    print_random_means(arguments.problems)
    print_sweep(arguments.problems)
    draw_convergence(arguments.plot)


if __name__ == "__main__":
    main()
