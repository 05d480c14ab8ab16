"""Calls of rcg.minimize and of SciPy's L-BFGS-B on Moré, Garbow and Hillstrom's problems.

    python -m benchmarks.minimize.euclidean

One call gives the value and the gradient. Each solver is charged its calls until f is within 1e-10
of its whole fall, and at most 1e-7, of the minimum. L-BFGS-B runs with its stopping tests off.
"""

import warnings

import autograd
import autograd.numpy as np
import scipy.optimize

import rcg
from benchmarks.harness.timing import figure, geometric_mean, print_header, print_machine, print_row
from benchmarks.problems.sums_of_squares import PROBLEMS, PUBLISHED_DIGITS

SHARE, MOST_EXCESS = 1e-10, 1e-7
NAMES = [
    "Rosenbrock",
    "Freudenstein and Roth",
    "Powell, badly scaled",
    "Brown, badly scaled",
    "Beale",
    "Helical valley",
    "Box",
    "Powell, singular",
    "Wood",
    "Brown and Dennis",
    "Watson, 6",
    "Rosenbrock, 100",
    "Powell, 100",
    "Penalty I, 10",
    "Variably dimensioned, 50",
    "Boundary value, 20",
    "Broyden tridiagonal, 100",
]


def with_rcg(both, x0):
    rcg.minimize(both, x0, rcg.manifolds.Euclidean(len(x0)), jac=True)


def with_scipy(both, x0):
    scipy.optimize.minimize(both, x0, jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 0})


def values_of(solver, problem):
    """The value at each call."""
    values, both = [], autograd.value_and_grad(lambda x: np.sum(problem.residuals(x) ** 2))

    def noted(x):
        value, gradient = both(x)
        values.append(value)
        return value, gradient

    solver(noted, problem.x0)
    return np.array(values)


def calls_needed(runs, minimum):
    """For each run, or None if it never came near. The runs supply the unpublished digits."""
    lowest = min(np.nanmin(values) for values in runs)
    if abs(lowest - minimum) <= PUBLISHED_DIGITS * minimum:
        minimum = lowest
    target = minimum + min(SHARE * (runs[0][0] - minimum), MOST_EXCESS)
    return [
        int(np.argmax(values <= target)) + 1 if np.any(values <= target) else None
        for values in runs
    ]


def main():
    warnings.simplefilter("ignore")
    print_machine("autograd")
    print_header("Problem", "rcg", "L-BFGS-B", "rcg, to its own stop")
    counts = []
    for name in NAMES:
        runs = [values_of(solver, PROBLEMS[name]) for solver in (with_rcg, with_scipy)]
        counts.append(calls_needed(runs, PROBLEMS[name].minima[-1]))
        print_row(name, *(count or "unsolved" for count in counts[-1]), len(runs[0]))
    ratio = geometric_mean(ours / theirs for ours, theirs in counts if ours and theirs)
    ours, theirs = (sum(map(bool, side)) for side in zip(*counts, strict=True))
    print(f"\nrcg solves {ours} and L-BFGS-B {theirs}. rcg takes {figure(ratio)} times the calls.")


if __name__ == "__main__":
    main()
