"""What the random problems of program_families.py are made of."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import rcg
from benchmarks.problems.cost_parts import flat, graded


@dataclass
class Rows:
    """The constraints lower ≤ fun(v) ≤ upper, where v is the flat point."""

    fun: Callable  # fun(v, xp), where xp is numpy or autograd.numpy
    jac: Callable
    lower: np.ndarray
    upper: np.ndarray
    matrix: np.ndarray | None = None  # if fun is the product with it

    def picked(self, picks, factors, offsets=0.0):
        """The rows factors·(fun[picks] − offsets)."""
        ends = [factors * (limit[picks] - offsets) for limit in (self.lower, self.upper)]
        is_linear = self.matrix is not None and not np.any(offsets)
        return Rows(
            lambda v, xp: factors * (self.fun(v, xp)[picks] - offsets),
            lambda v: factors[:, None] * self.jac(v)[picks],
            np.minimum(*ends),
            np.maximum(*ends),
            factors[:, None] * self.matrix[picks] if is_linear else None,
        )


@dataclass
class Program:
    """A cost and side conditions, under which every local minimum has the value of `answer`."""

    label: str
    manifold: rcg.manifolds.Manifold
    fun: Callable  # fun(x, xp), without the l1 term
    jac: Callable
    answer: object  # any point of the manifold, if none is feasible
    size: float  # how much f varies over a move as long as x: the unit of errors
    rows: list = field(default_factory=list)
    bounds: tuple | None = None  # the lower and upper limits of the flat point
    l1: object = None
    starts: dict = field(default_factory=dict)  # by kind, beside the answer
    squares: tuple | None = None  # residuals(v, xp) and their Jacobian, if f is half their sum
    factors: tuple = ()  # the manifolds of a product
    is_feasible: bool = True
    has_barrier: bool = False

    def weights(self):
        return 0.0 if self.l1 is None else flat(self.l1)

    def value(self, x):
        return self.fun(x, np) + np.sum(self.weights() * np.abs(flat(x)))


def limits(count, lower, upper):
    return np.zeros(count) + lower, np.zeros(count) + upper


def linear_rows(matrix, lower=-np.inf, upper=np.inf):
    A = np.atleast_2d(matrix)
    return Rows(lambda v, xp: xp.dot(A, v), lambda v: A, *limits(len(A), lower, upper), A)


def one_row(fun, gradient, lower=-np.inf, upper=np.inf):
    return Rows(
        lambda v, xp: xp.reshape(fun(v, xp), (1,)),
        lambda v: gradient(v)[None],
        *limits(1, lower, upper),
    )


def ball_row(centre, radius):
    return one_row(
        lambda v, xp: xp.sum((v - centre) ** 2), lambda v: 2 * (v - centre), upper=radius**2
    )


def unit(v):
    return v / np.linalg.norm(v)


def draw_strengths(rng, count):
    """Sizes of multipliers. Where one is 0, its constraint is active but does not push."""
    share = rng.choice([1, 1, 0.6])
    return rng.uniform(0.1, 2, count) * (rng.random(count) < share)


def draw_limits(rng, at_answer, at_other, is_equal):
    """Limits that both values meet, and multipliers for those that the first one touches."""
    count = len(at_answer)
    room = rng.uniform(0.05, 2, (2, count))
    room[rng.random((2, count)) < rng.choice([0, 0.5, 0.9])] = np.inf
    room[0, np.isinf(room).all(axis=0)] = 1
    lower = np.minimum(at_answer, at_other) - room[0]
    upper = np.maximum(at_answer, at_other) + room[1]
    is_active = is_equal | (rng.random(count) < rng.choice([0.2, 0.5, 0.9]))
    sides = np.where(is_equal, rng.choice([-1, 1], count), np.sign(at_answer - at_other))
    sides = sides * is_active
    lower = np.where(is_equal | (sides < 0), at_answer, lower)
    upper = np.where(is_equal | (sides > 0), at_answer, upper)
    return lower, upper, sides * draw_strengths(rng, count)


def draw_linear(rng, answer, other, is_sparse):
    n, way = len(answer), other - answer
    count = int(rng.integers(1, rng.choice([2, n // 2 + 2, 2 * n], p=[0.2, 0.6, 0.2])))
    pattern = np.ones((count, n), bool)
    if is_sparse:
        pattern = rng.permuted(np.arange(n) < rng.integers(2, 5, (count, 1)), axis=1)
    A, seen = rng.standard_normal((count, n)) * pattern, way * pattern
    is_equal = (rng.random(count) < rng.choice([0, 0.3, 1])) & (np.arange(count) < max(n // 2, 1))
    A -= (is_equal * (A @ way) / np.maximum(seen @ way, 1e-300))[:, None] * seen
    A /= np.linalg.norm(A, axis=1, keepdims=True)
    lower, upper, y = draw_limits(rng, A @ answer, A @ other, is_equal)
    push = y @ A
    if rng.random() < 0.3:  # copies of rows, and sums of two
        i, j = rng.integers(count, size=(2, 1 + count // 3))
        j = np.where(rng.random(len(i)) < 0.5, i, j)
        keep = np.isfinite([lower[i] + lower[j], upper[i] + upper[j]]).any(axis=0)
        keep &= np.linalg.norm(A[i] + A[j], axis=1) > 0.1
        A, lower, upper = (np.concatenate([a, (a[i] + a[j])[keep] / 2]) for a in (A, lower, upper))
    return linear_rows(A, lower, upper), push


def draw_convex(rng, answer, other):
    """Rows that are 0 at the answer and negative at the other point, so Slater's rule holds."""
    n, way, count = len(answer), other - answer, int(rng.integers(1, 5))
    G = rng.standard_normal((count, n)) / np.sqrt(n)
    G -= np.outer(G @ unit(way) + rng.uniform(0.3, 1, count), unit(way))
    D = np.array([rng.permutation(graded(rng, n, 10 ** rng.uniform(0, 2))) for _ in G])
    bend, slope = [
        (lambda d, xp: d**2, lambda d: 2 * d),
        (lambda d, xp: d**4 + d**2, lambda d: 4 * d**3 + 2 * d),
        (lambda d, xp: xp.sqrt(1 + d**2) - 1, lambda d: d / np.sqrt(1 + d**2)),
    ][rng.integers(3)]
    D *= (rng.uniform(0.1, 0.9, count) * -(G @ way) / (D @ bend(way, np)))[:, None]
    is_active = rng.random(count) < 0.7
    rows = Rows(
        lambda v, xp: xp.dot(G, v - answer) + xp.dot(D, bend(v - answer, xp)),
        lambda v: G + D * slope(v - answer),
        *limits(count, -np.inf, rng.uniform(0.05, 1, count) * ~is_active),
    )
    return rows, (is_active * draw_strengths(rng, count)) @ G


def plant(rng, answer, other, kinds):
    """Convex conditions that two flat points meet, and a gradient that makes the first optimal."""
    sides, slope = {"rows": []}, np.zeros(len(answer))
    for kind in kinds:
        if kind == "bounds":
            *sides["bounds"], push = draw_limits(rng, answer, other, answer == other)
        elif kind == "convex":
            rows, push = draw_convex(rng, answer, other)
        else:
            rows, push = draw_linear(rng, answer, other, kind == "sparse")
        sides["rows"] += [] if kind == "bounds" else [rows]
        slope -= push
    return sides, slope


def draw_kinds(rng, kinds=("bounds", "dense", "sparse", "convex")):
    count = min(rng.choice([1, 1, 2, 3]), len(kinds))
    return sorted(str(kind) for kind in rng.choice(kinds, count, replace=False))


def draw_subgradient(rng, answer):
    """Of the sum of moduli. At a few zeros it may be at its limit, which is degenerate."""
    inside = rng.uniform(-0.9, 0.9, answer.shape)
    if rng.random() < 0.2:
        inside = np.where(rng.random(answer.shape) < 0.3, np.sign(inside), inside)
    return np.where(answer == 0, inside, phases(answer))


def phases(x):
    """x/|x|, or zero. Before NumPy 2, np.sign gives the sign of the real part."""
    return x / np.where(x == 0, 1, np.abs(x))


def shrunk(x, weights):
    """Soft thresholding, of real or complex entries."""
    return x * np.maximum(1 - weights / np.maximum(np.abs(x), 1e-150), 0)
