"""Calls of rcg.minimize and of SciPy's L-BFGS-B on Moré, Garbow and Hillstrom's problems.

    python -m benchmarks.minimize.euclidean

The problems, starts and minima are from ACM Transactions on Mathematical Software 7 (1981), 17–41.
One call gives the value and the gradient. Each solver is charged its calls until f is within 1e-10
of its whole fall, and at most 1e-7, of the minimum. L-BFGS-B runs with its stopping tests off.
"""

import warnings

import autograd
import autograd.numpy as np
import scipy.optimize

import rcg
from benchmarks.harness.timing import figure, geometric_mean, print_header, print_machine, print_row

SHARE, MOST_EXCESS = 1e-10, 1e-7
PUBLISHED_DIGITS = 1e-5


def rosenbrock(x):
    return np.concatenate([10 * (x[1::2] - x[::2] ** 2), 1 - x[::2]])


def freudenstein_roth(x):
    a, b = x
    return np.array([a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b])


def powell_badly_scaled(x):
    return np.array([1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001])


def brown_badly_scaled(x):
    return np.array([x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2])


def beale(x):
    return np.array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** np.arange(1, 4))


def helical_valley(x):
    turns = np.arctan(x[1] / x[0]) / (2 * np.pi) + (0.5 if x[0] < 0 else 0)
    return np.array([10 * (x[2] - 10 * turns), 10 * (np.sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]])


def box(x):
    t = 0.1 * np.arange(1, 11)
    return np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-10 * t))


def powell_singular(x):
    a, b, c, d = (x[i::4] for i in range(4))
    return np.concatenate([a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2])


def wood(x):
    a, b, c, d = x
    pairs = [10 * (b - a**2), 1 - a, 90**0.5 * (d - c**2), 1 - c]
    return np.array([*pairs, 10**0.5 * (b + d - 2), (b - d) / 10**0.5])


def brown_dennis(x):
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def watson(x):
    degrees = np.arange(len(x))
    powers = (np.arange(1, 30)[:, None] / 29) ** degrees
    fits = powers[:, :-1] @ (degrees * x)[1:] - (powers @ x) ** 2 - 1
    return np.concatenate([fits, np.array([x[0], x[1] - x[0] ** 2 - 1])])


def penalty(x):
    return np.concatenate([1e-5**0.5 * (x - 1), np.array([x @ x - 0.25])])


def variably_dimensioned(x):
    total = np.arange(1, len(x) + 1) @ (x - 1)
    return np.concatenate([x - 1, np.array([total, total**2])])


def neighbours(x):
    return np.concatenate([np.zeros(1), x[:-1]]), np.concatenate([x[1:], np.zeros(1)])


def boundary_value(x):
    h = 1 / (len(x) + 1)
    return 2 * x - sum(neighbours(x)) + h**2 * (x + h * np.arange(1, len(x) + 1) + 1) ** 3 / 2


def broyden_tridiagonal(x):
    before, after = neighbours(x)
    return (3 - 2 * x) * x - before - 2 * after + 1


GRID = np.arange(1, 21) / 21
PROBLEMS = {  # residuals, start and minimum
    "Rosenbrock": (rosenbrock, [-1.2, 1], 0),
    "Freudenstein and Roth": (freudenstein_roth, [0.5, -2], 48.9842),  # its local minimum
    "Powell, badly scaled": (powell_badly_scaled, [0, 1], 0),
    "Brown, badly scaled": (brown_badly_scaled, [1, 1], 0),
    "Beale": (beale, [1, 1], 0),
    "Helical valley": (helical_valley, [-1, 0, 0], 0),
    "Box": (box, [0, 10, 20], 0),
    "Powell, singular": (powell_singular, [3, -1, 0, 1], 0),
    "Wood": (wood, [-3, -1, -3, -1], 0),
    "Brown and Dennis": (brown_dennis, [25, 5, -5, -1], 85822.2),
    "Watson, 6": (watson, [0] * 6, 2.28767e-3),
    "Rosenbrock, 100": (rosenbrock, [-1.2, 1] * 50, 0),
    "Powell, 100": (powell_singular, [3, -1, 0, 1] * 25, 0),
    "Penalty I, 10": (penalty, range(1, 11), 7.08765e-5),
    "Variably dimensioned, 50": (variably_dimensioned, 1 - np.arange(1, 51) / 50, 0),
    "Boundary value, 20": (boundary_value, GRID * (GRID - 1), 0),
    "Broyden tridiagonal, 100": (broyden_tridiagonal, [-1] * 100, 0),
}


def with_rcg(both, x0):
    rcg.minimize(both, x0, rcg.manifolds.Euclidean(len(x0)), jac=True)


def with_scipy(both, x0):
    scipy.optimize.minimize(both, x0, jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 0})


def values_of(solver, residuals, start):
    """The value at each call."""
    values, both = [], autograd.value_and_grad(lambda x: np.sum(residuals(x) ** 2))

    def noted(x):
        value, gradient = both(x)
        values.append(value)
        return value, gradient

    solver(noted, np.array(list(start), dtype=float))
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
    for name, (residuals, start, minimum) in PROBLEMS.items():
        runs = [values_of(solver, residuals, start) for solver in (with_rcg, with_scipy)]
        counts.append(calls_needed(runs, minimum))
        print_row(name, *(count or "unsolved" for count in counts[-1]), len(runs[0]))
    ratio = geometric_mean(ours / theirs for ours, theirs in counts if ours and theirs)
    ours, theirs = (sum(map(bool, side)) for side in zip(*counts, strict=True))
    print(f"\nrcg solves {ours} and L-BFGS-B {theirs}. rcg takes {figure(ratio)} times the calls.")


if __name__ == "__main__":
    main()
