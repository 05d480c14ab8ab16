"""The 35 sums of squares of Moré, Garbow and Hillstrom, with their starts and minima.

They are from ACM Transactions on Mathematical Software 7 (1981), 17–41. A minimum is Σ rᵢ², which
is twice SciPy's cost. The residuals can be differentiated by autograd, or by a complex step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import autograd.numpy as np

PUBLISHED_DIGITS = 1e-5


def table(text):
    return np.array([float(word) for word in text.split()])


BARD = table(".14 .18 .22 .25 .29 .32 .35 .39 .37 .58 .73 .96 1.34 2.10 4.39")
BELL = table(".0009 .0044 .0175 .0540 .1295 .2420 .3521 .3989")
MEYER = table(
    "34780 28610 23650 19630 16370 13720 11540 9744 8261 7030 6005 5147 4427 3820 3307 2872"
)
KOWALIK = (
    table("4 2 1 .5 .25 .167 .125 .1 .0833 .0714 .0625"),
    table(".1957 .1947 .1735 .1600 .0844 .0627 .0456 .0342 .0323 .0235 .0246"),
)
OSBORNE_1 = table("""
    .844 .908 .932 .936 .925 .908 .881 .850 .818 .784 .751 .718 .685 .658 .628 .603 .580
    .558 .538 .522 .506 .490 .478 .467 .457 .448 .438 .431 .424 .420 .414 .411 .406""")
OSBORNE_2 = table("""
    1.366 1.191 1.112 1.013 .991 .885 .831 .847 .786 .725 .746 .679 .608 .655 .616 .606 .602
    .626 .651 .724 .649 .649 .694 .644 .624 .661 .612 .558 .533 .495 .500 .423 .395 .375 .372
    .391 .396 .405 .428 .429 .523 .562 .607 .653 .672 .708 .633 .668 .645 .632 .591 .559 .597
    .625 .739 .710 .729 .720 .636 .581 .428 .292 .162 .098 .054""")


@dataclass
class SumOfSquares:
    residuals: Callable
    start: list
    minima: list  # the least first, then local ones and those at infinity

    @property
    def x0(self):
        return np.array(self.start, dtype=float)

    def jacobian(self, x):
        """Exact to rounding, by a complex step."""
        return np.array([self.residuals(x + 1e-40j * e).imag for e in np.eye(len(x))]).T * 1e40


def grid(n):
    return np.arange(1, n + 1) / (n + 1)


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


def jennrich_sampson(x):
    i = np.arange(1, 11)
    return 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1])


def helical_valley(x):
    turns = np.arctan(x[1] / x[0]) / (2 * np.pi) + (0.5 if np.real(x[0]) < 0 else 0)
    return np.array([10 * (x[2] - 10 * turns), 10 * (np.sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]])


def bard(x):
    u = np.arange(1, 16)
    return BARD - x[0] - u / ((16 - u) * x[1] + np.minimum(u, 16 - u) * x[2])


def gaussian(x):
    t = (8 - np.arange(1, 16)) / 2
    return x[0] * np.exp(-x[1] * (t - x[2]) ** 2 / 2) - np.concatenate([BELL, BELL[-2::-1]])


def meyer(x):
    return x[0] * np.exp(x[1] / (45 + 5 * np.arange(1, 17) + x[2])) - MEYER


def gulf(x):
    t = np.arange(1, 100) / 100
    gaps = 25 + (-50 * np.log(t)) ** (2 / 3) - x[1]
    return np.exp(-((gaps * np.sign(np.real(gaps))) ** x[2]) / x[0]) - t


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


def kowalik_osborne(x):
    u, y = KOWALIK
    return y - x[0] * u * (u + x[1]) / (u * (u + x[2]) + x[3])


def brown_dennis(x):
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def osborne_1(x):
    t = 10 * np.arange(33)
    return OSBORNE_1 - x[0] - x[1] * np.exp(-t * x[3]) - x[2] * np.exp(-t * x[4])


def biggs(x):
    t = 0.1 * np.arange(1, 14)
    y = np.exp(-t) - 5 * np.exp(-10 * t) + 3 * np.exp(-4 * t)
    return x[2] * np.exp(-t * x[0]) - x[3] * np.exp(-t * x[1]) + x[5] * np.exp(-t * x[4]) - y


def osborne_2(x):
    t = np.arange(65) / 10
    peaks = np.exp(-((t[:, None] - x[8:]) ** 2) * x[5:8]) @ x[1:4]
    return OSBORNE_2 - x[0] * np.exp(-t * x[4]) - peaks


def watson(x):
    degrees = np.arange(len(x))
    powers = (np.arange(1, 30)[:, None] / 29) ** degrees
    fits = powers[:, :-1] @ (degrees * x)[1:] - (powers @ x) ** 2 - 1
    return np.concatenate([fits, np.array([x[0], x[1] - x[0] ** 2 - 1])])


def penalty(x):
    return np.concatenate([1e-5**0.5 * (x - 1), np.array([x @ x - 0.25])])


def penalty_2(x):
    y, e = np.exp(np.arange(1, len(x) + 1) / 10), np.exp(x / 10)
    small = np.concatenate([e[1:] + e[:-1] - y[1:] - y[:-1], e[1:] - np.exp(-0.1)])
    ends = np.array([x[0] - 0.2, np.arange(len(x), 0, -1) @ x**2 - 1])
    return np.concatenate([1e-5**0.5 * small, ends])


def variably_dimensioned(x):
    total = np.arange(1, len(x) + 1) @ (x - 1)
    return np.concatenate([x - 1, np.array([total, total**2])])


def trigonometric(x):
    return len(x) - np.sum(np.cos(x)) + np.arange(1, len(x) + 1) * (1 - np.cos(x)) - np.sin(x)


def brown_almost_linear(x):
    return np.concatenate([x[:-1] + np.sum(x) - len(x) - 1, np.array([np.prod(x) - 1])])


def neighbours(x):
    return np.concatenate([np.zeros(1), x[:-1]]), np.concatenate([x[1:], np.zeros(1)])


def boundary_value(x):
    h = 1 / (len(x) + 1)
    return 2 * x - sum(neighbours(x)) + h**2 * (x + h * np.arange(1, len(x) + 1) + 1) ** 3 / 2


def integral_equation(x):
    t = grid(len(x))
    kernel = np.minimum(t[:, None], t) - t[:, None] * t
    return x + t[0] / 2 * kernel @ (x + t + 1) ** 3


def broyden_tridiagonal(x):
    before, after = neighbours(x)
    return (3 - 2 * x) * x - before - 2 * after + 1


def broyden_banded(x):
    below = np.arange(len(x))[:, None] - np.arange(len(x))
    band = (below != 0) & (below >= -1) & (below <= 5)
    return x * (2 + 5 * x**2) + 1 - band @ (x * (1 + x))


def linear_full_rank(x, m=20):
    return np.concatenate([x, np.zeros(m - len(x))]) - 2 / m * np.sum(x) - 1


def linear_rank_one(x, m=20):
    return np.arange(1, m + 1) * (np.arange(1, len(x) + 1) @ x) - 1


def linear_with_zeros(x, m=20):
    return np.arange(m) % (m - 1) * (np.arange(2, len(x)) @ x[1:-1]) - 1


def chebyquad(x):
    before, current, misfits = np.ones(len(x)), 2 * x - 1, []
    for degree in range(1, len(x) + 1):
        misfits.append(np.mean(current) + (0 if degree % 2 else 1 / (degree**2 - 1)))
        before, current = current, 2 * (2 * x - 1) * current - before
    return np.array(misfits)


PROBLEMS = {
    name: SumOfSquares(*fields)
    for name, *fields in [
        ("Rosenbrock", rosenbrock, [-1.2, 1], [0]),
        ("Freudenstein and Roth", freudenstein_roth, [0.5, -2], [0, 48.9842]),
        ("Powell, badly scaled", powell_badly_scaled, [0, 1], [0]),
        ("Brown, badly scaled", brown_badly_scaled, [1, 1], [0]),
        ("Beale", beale, [1, 1], [0]),
        ("Jennrich and Sampson", jennrich_sampson, [0.3, 0.4], [124.362]),
        ("Helical valley", helical_valley, [-1, 0, 0], [0]),
        ("Bard", bard, [1, 1, 1], [8.21487e-3, 17.4286]),
        ("Gaussian", gaussian, [0.4, 1, 0], [1.12793e-8]),
        ("Meyer", meyer, [0.02, 4000, 250], [87.9458]),
        ("Gulf", gulf, [5, 2.5, 0.15], [0]),
        ("Box", box, [0, 10, 20], [0]),
        ("Powell, singular", powell_singular, [3, -1, 0, 1], [0]),
        ("Wood", wood, [-3, -1, -3, -1], [0]),
        (
            "Kowalik and Osborne",
            kowalik_osborne,
            [0.25, 0.39, 0.415, 0.39],
            [3.07505e-4, 1.02734e-3],
        ),
        ("Brown and Dennis", brown_dennis, [25, 5, -5, -1], [85822.2]),
        ("Osborne 1", osborne_1, [0.5, 1.5, -1, 0.01, 0.02], [5.46489e-5]),
        ("Biggs", biggs, [1, 2, 1, 1, 1, 1], [0, 5.65565e-3]),
        ("Osborne 2", osborne_2, [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5], [4.01377e-2]),
        ("Watson, 6", watson, [0] * 6, [2.28767e-3]),
        ("Rosenbrock, 100", rosenbrock, [-1.2, 1] * 50, [0]),
        ("Powell, 100", powell_singular, [3, -1, 0, 1] * 25, [0]),
        ("Penalty I, 10", penalty, np.arange(1, 11), [7.08765e-5]),
        ("Penalty II, 10", penalty_2, [0.5] * 10, [2.93660e-4]),
        ("Variably dimensioned, 50", variably_dimensioned, 1 - np.arange(1, 51) / 50, [0]),
        # The paper does not list the local minimum, to which the start leads most methods.
        ("Trigonometric, 10", trigonometric, [0.1] * 10, [0, 2.79506e-5]),
        ("Brown, almost linear, 10", brown_almost_linear, [0.5] * 10, [0, 1]),
        ("Boundary value, 20", boundary_value, grid(20) * (grid(20) - 1), [0]),
        ("Integral equation, 20", integral_equation, grid(20) * (grid(20) - 1), [0]),
        ("Broyden tridiagonal, 100", broyden_tridiagonal, [-1] * 100, [0]),
        ("Broyden banded, 100", broyden_banded, [-1] * 100, [0]),
        ("Linear, full rank", linear_full_rank, [1] * 10, [10]),
        ("Linear, rank 1", linear_rank_one, [1] * 10, [20 * 19 / (2 * 41)]),
        ("Linear, with zeros", linear_with_zeros, [1] * 10, [(400 + 60 - 6) / (2 * 37)]),
        ("Chebyquad, 8", chebyquad, grid(8), [3.51687e-3]),
    ]
}
