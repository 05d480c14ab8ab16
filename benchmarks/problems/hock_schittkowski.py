"""Problems of Hock and Schittkowski, with their starts and least values.

They are from Test Examples for Nonlinear Programming Codes (Springer, 1981). Each formula returns
the cost, the constraints that must be 0, and those that must be at least 0.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import exp, inf, log, pi, sin, sqrt
from scipy.optimize import Bounds

PROBLEMS = {}
COST, EQUAL, AT_LEAST = range(3)


@dataclass
class Example:
    formula: Callable
    x0: np.ndarray
    minimum: float
    bounds: Bounds | None

    def part(self, which, x):
        return np.array(self.formula(*x)[which])

    def derivative(self, which, x):
        """Exact to rounding, by a complex step."""
        return np.array([self.part(which, x + 1e-40j * e).imag for e in np.eye(len(x))]).T * 1e40

    def is_solved_by(self, x, tolerance):
        """A violation is measured by how far x is from mending it, relative to x."""
        misses = np.r_[np.abs(self.part(EQUAL, x)), -self.part(AT_LEAST, x)]
        rows = [row for which in (EQUAL, AT_LEAST) for row in self.derivative(which, x)]
        reach = tolerance * np.maximum(np.abs(x), 1)
        return bool(
            all(miss <= np.abs(row) @ reach for miss, row in zip(misses, rows, strict=True))
            and (self.bounds is None or np.all(self.bounds.residual(x) >= -reach))
            and self.part(COST, x) <= self.minimum + tolerance * max(abs(self.minimum), 1)
        )


def problem(start, minimum, lower=-inf, upper=inf):
    def register(formula):
        x0 = np.array(start, dtype=float)
        limits = np.zeros_like(x0) + lower, np.zeros_like(x0) + upper
        bounds = Bounds(*limits) if np.isfinite(limits).any() else None
        PROBLEMS[formula.__name__] = Example(formula, x0, minimum, bounds)

    return register


@problem([-2, 1], 0, [-inf, -1.5])
def hs1(a, b):
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2, [], []


@problem([10, 1], 0, [-inf, 0])
def hs3(a, b):
    return b + 1e-5 * (b - a) ** 2, [], []


@problem([1.125, 0.125], 8 / 3, [1, 0])
def hs4(a, b):
    return (a + 1) ** 3 / 3 + b, [], []


@problem([0, 0], -sqrt(3) / 2 - pi / 3, [-1.5, -3], [4, 3])
def hs5(a, b):
    return sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1, [], []


@problem([-1.2, 1], 0)
def hs6(a, b):
    return (1 - a) ** 2, [10 * (b - a**2)], []


@problem([2, 2], -sqrt(3))
def hs7(a, b):
    return log(1 + a**2) - b, [(1 + a**2) ** 2 + b**2 - 4], []


@problem([-10, 10], -1)
def hs10(a, b):
    return a - b, [], [1 - 3 * a**2 + 2 * a * b - b**2]


@problem([2, 2], 9 - 2.875 * sqrt(7))
def hs14(a, b):
    return (a - 2) ** 2 + (b - 1) ** 2, [a - 2 * b + 1], [1 - a**2 / 4 - b**2]


@problem([2, 2], 5, [2, 0], 50)
def hs18(a, b):
    return 0.01 * a**2 + b**2, [], [a * b - 25, a**2 + b**2 - 25]


@problem([20.1, 5.84], -6961.81381, [13, 0], 100)
def hs19(a, b):
    rings = [(a - 5) ** 2 + (b - 5) ** 2 - 100, 82.81 - (a - 6) ** 2 - (b - 5) ** 2]
    return (a - 10) ** 3 + (b - 20) ** 3, [], rings


@problem([-1, -1], -99.96, [2, -50], 50)
def hs21(a, b):
    return 0.01 * a**2 + b**2 - 100, [], [10 * a - b - 10]


@problem([-2.6, 2, 2], 0)
def hs26(a, b, c):
    return (a - b) ** 2 + (b - c) ** 4, [(1 + b**2) * a + c**4 - 3], []


@problem([-4, 1, 1], 0)
def hs28(a, b, c):
    return (a + b) ** 2 + (b + c) ** 2, [a + 2 * b + 3 * c - 1], []


@problem([0.1, 0.7, 0.2], 1, 0)
def hs32(a, b, c):
    return (a + 3 * b + c) ** 2 + 4 * (a - b) ** 2, [1 - a - b - c], [6 * b + 4 * c - a**3 - 3]


@problem([0.5] * 3, 1 / 9, 0)
def hs35(a, b, c):
    cost = 9 - 8 * a - 6 * b - 4 * c + 2 * a * (a + b + c) + 2 * b**2 + c**2
    return cost, [], [3 - a - b - 2 * c]


@problem([10] * 3, -3300, 0, [20, 11, 42])
def hs36(a, b, c):
    return -a * b * c, [], [72 - a - 2 * b - 2 * c]


@problem([10] * 3, -3456, 0, 42)
def hs37(a, b, c):
    return -a * b * c, [], [72 - a - 2 * b - 2 * c, a + 2 * b + 2 * c]


@problem([-3, -1, -3, -1], 0, -10, 10)
def hs38(a, b, c, d):
    valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1), [], []


@problem([2] * 4, -1)
def hs39(a, b, c, d):
    return -a, [b - a**3 - c**2, a**2 - b - d**2], []


@problem([0.8] * 4, -0.25)
def hs40(a, b, c, d):
    return -a * b * c * d, [a**3 + b**2 - 1, a**2 * d - c, d**2 - b], []


@problem([0] * 4, -44)
def hs43(a, b, c, d):
    rows = [
        8 - a**2 - b**2 - c**2 - d**2 - a + b - c + d,
        10 - a**2 - 2 * b**2 - c**2 - 2 * d**2 + a + d,
        5 - 2 * a**2 - b**2 - c**2 - 2 * a + b + d,
    ]
    return a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d, [], rows


@problem([2] * 5, 1, 0, [1, 2, 3, 4, 5])
def hs45(*x):
    return 2 - np.prod(x) / 120, [], []


@problem([1] * 3, 6299.842428, 1e-5)
def hs64(a, b, c):
    cost = 5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c
    return cost, [], [1 - 4 / a - 32 / b - 120 / c]


@problem([-5, 5, 0], 0.9535288567, [-4.5, -4.5, -5], [4.5, 4.5, 5])
def hs65(a, b, c):
    return (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, [], [48 - a**2 - b**2 - c**2]


@problem([1, 5, 5, 1], 17.0140173, 1, 5)
def hs71(a, b, c, d):
    return a * d * (a + b + c) + c, [a**2 + b**2 + c**2 + d**2 - 40], [a * b * c * d - 25]


@problem([1] * 4, 727.67937, 0.001, [4e5, 3e5, 2e5, 1e5])
def hs72(a, b, c, d):
    first = 0.0401 - 4 / a - 2.25 / b - 1 / c - 0.25 / d
    return 1 + a + b + c + d, [], [first, 0.010085 - 0.16 / a - 0.36 / b - 0.64 / c - 0.64 / d]


@problem([0] * 4, 5126.4981, [0, 0, -0.55, -0.55], [1200, 1200, 0.55, 0.55])
def hs74(a, b, c, d):
    rows = [
        1000 * (sin(-c - 0.25) + sin(-d - 0.25)) + 894.8 - a,
        1000 * (sin(c - 0.25) + sin(c - d - 0.25)) + 894.8 - b,
        1000 * (sin(d - 0.25) + sin(d - c - 0.25)) + 1294.8,
    ]
    return 3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3, rows, [d - c + 0.55, c - d + 0.55]


@problem([0.5] * 4, -4.681818181, 0)
def hs76(a, b, c, d):
    cost = a**2 + b**2 / 2 + c**2 + d**2 / 2 - a * c + c * d - a - 3 * b + c - d
    return cost, [], [5 - a - 2 * b - c - d, 4 - 3 * a - b - 2 * c + d, b + 4 * c - 1.5]


@problem([2] * 5, 0.24150513)
def hs77(a, b, c, d, e):
    cost = (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return cost, [a**2 * d + sin(d - e) - 2 * sqrt(2), b + c**4 * d**2 - 8 - sqrt(2)], []


@problem([-2, 2, 2, -1, -1], 0.0539498478, [-2.3] * 2 + [-3.2] * 3, [2.3] * 2 + [3.2] * 3)
def hs80(a, b, c, d, e):
    rows = [a**2 + b**2 + c**2 + d**2 + e**2 - 10, b * c - 5 * d * e, a**3 + b**3 + 1]
    return exp(a * b * c * d * e), rows, []


@problem([78, 33, 27, 27, 27], -30665.53867, [78, 33, 27, 27, 27], [102, 45, 45, 45, 45])
def hs83(a, b, c, d, e):
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return cost, [], [u, 92 - u, v - 90, 110 - v, w - 20, 25 - w]


@problem([1, 2, 0, 4, 0, 1, 1], 680.6300573)
def hs100(a, b, c, d, e, f, g):
    cost = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    rows = [
        127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
        282 - 7 * a - 3 * b - 10 * c**2 - d + e,
        196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
        3 * a * b - 4 * a**2 - b**2 - 2 * c**2 - 5 * f + 11 * g,
    ]
    return cost + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g, [], rows


@problem([6, 3, 0.4, 0.2, 6, 6, 1, 0.5], 3.9511634396, 0.1, 10)
def hs104(a, b, c, d, e, f, g, h):
    cost = 0.4 * (a / g) ** 0.67 + 0.4 * (b / h) ** 0.67 + 10 - a - b
    rows = [
        1 - 0.0588 * e * g - 0.1 * a,
        1 - 0.0588 * f * h - 0.1 * a - 0.1 * b,
        1 - 4 * c / e - 2 / (c**0.71 * e) - 0.0588 * g / c**1.3,
        1 - 4 * d / f - 2 / (d**0.71 * f) - 0.0588 * h / d**1.3,
    ]
    return cost, [], [*rows, cost - 1, 4.2 - cost]


# The book's 7049.330923 is not quite the least. This is the value that is known for it as problem
# g10 of Liang and others' constrained benchmark (CEC 2006).
@problem(
    [5000, 5000, 5000, 200, 350, 150, 225, 425],
    7049.248021,
    [100, 1000, 1000] + [10] * 5,
    [10000] * 3 + [1000] * 5,
)
def hs106(a, b, c, d, e, f, g, h):
    linear = [1 - 0.0025 * (d + f), 1 - 0.0025 * (e + g - d), 1 - 0.01 * (h - e)]
    rows = [
        a * f - 833.33252 * d - 100 * a + 83333.333,
        b * g - 1250 * e - b * d + 1250 * d,
        c * h - 1250000 - c * e + 2500 * e,
    ]
    return a + b + c, [], linear + rows


@problem([9] * 10, -45.77846971, 2.001, 9.999)
def hs110(*x):
    x = np.array(x)
    return np.sum(log(x - 2) ** 2 + log(10 - x) ** 2) - np.prod(x) ** 0.2, [], []


@problem([2, 3, 5, 5, 1, 2, 7, 3, 6, 10], 24.3062091)
def hs113(a, b, c, d, e, f, g, h, i, j):
    cost = a**2 + b**2 + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2
    cost += 2 * (f - 1) ** 2 + 5 * g**2 + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2
    rows = [
        105 - 4 * a - 5 * b + 3 * g - 9 * h,
        8 * b - 10 * a + 17 * g - 2 * h,
        12 + 8 * a - 2 * b - 5 * i + 2 * j,
        120 - 3 * (a - 2) ** 2 - 4 * (b - 3) ** 2 - 2 * c**2 + 7 * d,
        40 - 5 * a**2 - 8 * b - (c - 6) ** 2 + 2 * d,
        30 - (a - 8) ** 2 / 2 - 2 * (b - 4) ** 2 - 3 * e**2 + f,
        2 * a * b - a**2 - 2 * (b - 2) ** 2 - 14 * e + 6 * f,
        3 * a - 6 * b - 12 * (i - 8) ** 2 + 7 * j,
    ]
    return cost + 45, [], rows


# The book's value, which feasible points undercut by 1e-5 of itself.
@problem(
    [0.5, 0.8, 0.9, 0.1, 0.14, 0.5, 489, 80, 650, 450, 150, 150, 150],
    97.588409,
    [0.1, 0.1, 0.1, 1e-4, 0.1, 0.1, 0.1, 0.1, 500, 0.1, 1, 1e-4, 1e-4],
    [1, 1, 1, 0.1, 0.9, 0.9, 1000, 1000, 1000, 500, 150, 150, 150],
)
def hs116(a, b, c, d, e, f, g, h, i, j, k, m, n):
    stages = (a, d, h, k), (b, e, i, m), (c, f, j, n)
    rows = [c - b, b - a, 1 - 0.002 * (g - h), k + m + n - 50, 250 - k - m - n]
    rows += [area - 1.262626 * flow + 1.231059 * x * flow for x, _, flow, area in stages]
    rows += [y - 0.03475 * x - 0.975 * x * y + 0.00975 * x**2 for x, y, _, _ in stages]
    rows += [
        e * g - a * h - d * g + d * h,
        1 - 0.002 * (b * i + e * h - a * h - f * i) - e - f,
        b * i - c * j - f * i - 500 * b + 500 * f + b * j,
        b - 0.9 - 0.002 * (b * j - c * j),
    ]
    return k + m + n, [], rows
