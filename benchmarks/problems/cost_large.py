"""Large random costs that can be computed wholly in float32, with minimisers known by construction.

A family is a function (rng, n) -> LargeProblem, listed in LARGE. A point has about n real numbers.
Most starts err along the softest directions, where a small gradient hides a large fall.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from benchmarks.problems import pose_graphs
from benchmarks.problems.cost_parts import each, graded
from rcg import manifolds as m

JITTERS = 8


@dataclass
class LargeProblem:
    label: str
    manifold: m.Manifold
    cost: Callable  # cost(dtype) gives f and its gradient, with all arithmetic in that type
    answer: np.ndarray | tuple
    start: np.ndarray | tuple

    def excess(self, x):
        """How far f is above its minimum, in double precision."""
        exact = self.cost(float)
        return exact(x)[0] - exact(self.answer)[0]

    def rounding(self):
        """The error of f in float32, as sampled at points that round like the minimiser."""
        rng, eps = np.random.default_rng(0), float(np.finfo(np.float32).eps)
        single, minimum = self.cost(np.float32), float(self.cost(float)(self.answer)[0])

        def jitter(part):
            return part * (1 + eps * rng.uniform(-1, 1, part.shape))

        values = [float(single(each(jitter, self.answer))[0]) for _ in range(JITTERS)]
        return eps * abs(minimum) + max(abs(value - minimum) for value in values)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def differences(n):
    return sp.diags([-1.0, 1.0], [0, 1], (n - 1, n), format="csr")


def fit(J, answer, misfit, is_robust=False):
    """Σ ρ(Jx − b), with ρ(r) = r² or 2√(1 + r²) − 2.

    Each row is measured twice, with errors ±misfit. As ρ is even and convex, `answer` is least.
    """
    J, b = sp.vstack([J, J], format="csr"), np.r_[J @ answer + misfit, J @ answer - misfit]

    def cost(dtype):
        matrix, adjoint, data = J.astype(dtype), J.T.tocsr().astype(dtype), b.astype(dtype)

        def value_and_gradient(x):
            r = matrix @ x.astype(dtype) - data
            if not is_robust:
                return np.sum(r * r), 2 * (adjoint @ r)
            root = np.sqrt(1 + r * r)
            return np.sum(2 * r * r / (1 + root)), 2 * (adjoint @ (r / root))

        return value_and_gradient

    return cost


def draw_fit(rng, label, J, soft):
    n, is_robust = J.shape[1], rng.random() < 0.3
    offset, misfit = log_uniform(rng, 0.1, 300), rng.choice([0, 1e-3, 1e-2, 1e-1])
    answer = offset + rng.standard_normal(n)
    cost = fit(J, answer, rng.normal(0, misfit, J.shape[0]), is_robust)
    is_warm = rng.random() < 0.7
    start = answer + log_uniform(rng, 0.01, 10) * soft if is_warm else np.zeros(n)
    label += f", offset {offset:.2g}, misfit {misfit}{', robust' * is_robust}{', warm' * is_warm}"
    return LargeProblem(label, m.Euclidean(n), cost, answer, start)


def separable(rng, n):
    condition = log_uniform(rng, 1e2, 1e7)
    roots = np.sqrt(rng.permutation(graded(rng, n, condition)))
    soft = rng.standard_normal(n) * roots.min() / roots
    return draw_fit(rng, f"condition {condition:.2g}", sp.diags(roots), soft)


def springs(rng, n):
    """A free grid, from a square to a long strip, of springs that differ in stiffness."""
    rows, contrast = round(log_uniform(rng, np.sqrt(n), min(n / 2, 2000))), log_uniform(rng, 1, 1e3)
    columns = n // rows
    along, across = differences(rows), differences(columns)
    J = sp.vstack([sp.kron(along, sp.identity(columns)), sp.kron(sp.identity(rows), across)])
    J = sp.diags(np.sqrt(rng.permutation(graded(rng, J.shape[0], contrast)))) @ J
    soft = np.repeat(np.cos(np.linspace(0, np.pi, rows)), columns)
    return draw_fit(rng, f"{rows} by {columns}, contrast {contrast:.2g}", J, soft)


def beams(rng, n):
    """Second differences, whose condition number grows as the fourth power of the length."""
    length = round(log_uniform(rng, 10, 100))
    count = n // length
    bending = differences(length - 1) @ differences(length)
    J = sp.kron(sp.diags(rng.uniform(0.5, 2, count)), bending)
    soft = np.kron(rng.standard_normal(count), np.sin(np.linspace(0, np.pi, length)))
    return draw_fit(rng, f"{count} of length {length}", J, soft)


def membrane(rng, n):
    """The Rayleigh quotient of a clamped grid, whose lowest mode is a product of sines."""
    rows = round(log_uniform(rng, np.sqrt(n), min(n / 2, 500)))
    columns = n // rows
    along, across = differences(rows + 2)[:, 1:-1], differences(columns + 2)[:, 1:-1]
    J = sp.vstack([sp.kron(along, sp.identity(columns)), sp.kron(sp.identity(rows), across)])
    answer = np.kron(*(np.sin(np.pi * np.arange(1, k + 1) / (k + 1)) for k in (rows, columns)))
    manifold, cost = m.Sphere(answer.size), fit(J, 0 * answer, 0)
    start = manifold.random_point(rng)
    return LargeProblem(
        f"{rows} by {columns}", manifold, cost, answer / np.linalg.norm(answer), start
    )


def poses(rng, n):
    radius, closures = log_uniform(rng, 3, 30), log_uniform(rng, 0.05, 1)
    misfit, angle = rng.choice([0, 1e-3, 1e-2, 1e-1]), log_uniform(rng, 0.01, 1)
    graph, answer = pose_graphs.spiral(rng, n // 12, radius, closures, misfit)
    label = f"radius {radius:.2g}, closures {closures:.2g}, misfit {misfit}, drift {angle:.2g}"
    start = pose_graphs.bent(answer, angle)
    return LargeProblem(label, graph.manifold(), graph.cost, answer, start)


LARGE = [separable, springs, beams, membrane, poses]
