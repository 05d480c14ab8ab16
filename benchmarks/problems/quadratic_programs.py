"""Quadratic costs with side conditions and 200 to 10000 unknowns, on frames and in flat space."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint

import rcg
from rcg import manifolds as m


@dataclass
class QuadraticProgram:
    """Minimise ⟨X, AX⟩ + ⟨C, X⟩. Symmetric matrices are given by their products."""

    manifold: rcg.manifolds.Manifold
    x0: np.ndarray
    times_a: Callable
    C: np.ndarray | float = 0.0
    bounds: Bounds | None = None
    linear: LinearConstraint | None = None
    forms: list = field(default_factory=list)  # products with each B for which ⟨X, BX⟩ ≥ 1

    @property
    def is_flat(self):
        return isinstance(self.manifold, m.Euclidean)

    def cost(self, X):
        image = self.times_a(X)
        half = image + self.C
        return np.vdot(X, half), image + half

    def form_values(self, X):
        return np.array([np.vdot(X, times(X)) for times in self.forms])

    def form_gradients(self, X):
        return np.array([2 * times(X).ravel() for times in self.forms])

    def violation(self, X):
        """The largest, with the manifold's own equations. Every row has a scale of about 1."""
        v, misses = X.ravel(), [1 - self.form_values(X)]
        if not self.is_flat:
            gram = np.atleast_2d(X.T @ X)
            misses.append(np.abs(gram - np.eye(len(gram))))
        if self.bounds:
            misses += [self.bounds.lb - v, v - self.bounds.ub]
        if self.linear:
            misses += [-room for room in self.linear.residual(v)]
        return max(np.max(miss, initial=0) for miss in misses)


def covariance(D, factor=1.0):
    return lambda X: factor * (D.T @ (D @ X))


def samples(rng, count, n, strengths):
    """A few strong directions in noise, scaled so that DᵀD is the covariance."""
    directions = np.linalg.qr(rng.standard_normal((n, len(strengths))))[0].T
    signal = rng.standard_normal((count, len(strengths))) * strengths @ directions
    noise = rng.standard_normal((count, n)) / np.sqrt(1 + n / count)
    return (signal + noise) / np.sqrt(count)


def leading(D, p):
    return np.linalg.svd(D, full_matrices=False)[2][:p].T


def sparse_rows(rng, count, n):
    """Rows of norm 1 with five entries each."""
    columns = np.ravel([rng.choice(n, 5, replace=False) for _ in range(count)])
    entries = rng.choice([-1, 1], 5 * count) / np.sqrt(5)
    return sp.csr_array((entries, columns, 5 * np.arange(count + 1)), shape=(count, n))


def non_negative_pca(rng, n):
    spike = np.maximum(rng.standard_normal(n), 0)
    D = samples(rng, 200, n, []) + np.outer(rng.standard_normal(200), spike) * np.sqrt(0.04 / n)
    x0 = np.full(n, n**-0.5)
    return QuadraticProgram(m.Sphere(n), x0, covariance(D, -1), bounds=Bounds(0, np.inf))


def fair_pca(rng, n, p, groups=4):
    """Keep the most variance in all, but of each group 95% of what equal weights would keep."""
    parts = [samples(rng, 60, n, np.linspace(4, 2, p)) for _ in range(groups)]
    shared = samples(rng, 60, n, np.linspace(4, 3, p))
    parts = [np.vstack([shared, D]) for D in parts]
    even = leading(np.vstack(parts), p)
    forms = [covariance(D, 1 / (0.95 * np.sum((D @ even) ** 2))) for D in parts]
    pooled = np.vstack([D * 0.5**i for i, D in enumerate(parts)])
    manifold = m.Grassmann(n, p)
    return QuadraticProgram(
        manifold, manifold.random_point(rng), covariance(pooled, -1), forms=forms
    )


def regions(rng, n):
    """A ground state on a random graph, with at least a set mass in each of five regions."""
    W = abs(sparse_rows(rng, n, n))
    A = sp.diags_array(np.linspace(0, 2, n)) - (W + W.T)
    masks = [np.arange(n) // (n // 8) == region for region in range(3, 8)]
    forms = [partial(np.multiply, mask / 0.1) for mask in masks]
    return QuadraticProgram(m.Sphere(n), np.full(n, n**-0.5), A.tocsr().dot, forms=forms)


def pulled_frame(rng, n, p):
    """A frame that is pulled towards a target, and away from the directions of some samples."""
    manifold = m.Sphere(n) if p == 1 else m.Stiefel(n, p)
    x0, target = manifold.random_point(rng), manifold.random_point(rng)
    return manifold, x0, covariance(samples(rng, 100, n, [3, 2, 2])), -4 * target


def boxed_frame(rng, n, p):
    return QuadraticProgram(*pulled_frame(rng, n, p), Bounds(-1.5 / np.sqrt(n), 1.5 / np.sqrt(n)))


def sparse_limits(rng, n, p):
    """A tenth as many rows as unknowns. A quarter of them are equalities."""
    count = n * p // 10
    lower = np.where(np.arange(count) % 4, -np.inf, 0)
    rows = LinearConstraint(sparse_rows(rng, count, n * p), lower, 0)
    return QuadraticProgram(*pulled_frame(rng, n, p), linear=rows)


def obstacle(rng, side):
    """A loaded membrane above a bumpy floor."""
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    wave, n = np.sin(3 * np.pi * np.arange(1, side + 1) / (side + 1)), side**2
    floor = Bounds(0.2 * np.outer(wave, wave).ravel() - 0.3, np.inf)
    A = sp.kronsum(line, line, format="csr") / 2
    return QuadraticProgram(m.Euclidean(n), np.zeros(n), A.dot, 10 / (side + 1) ** 2, floor)


def non_negative_fit(rng, n):
    D = sparse_rows(rng, 2 * n, n)
    C, bounds = -2 * D.T @ rng.standard_normal(2 * n), Bounds(0, np.inf)
    return QuadraticProgram(m.Euclidean(n), np.zeros(n), (D.T @ D).tocsr().dot, C, bounds)


def isotonic(rng, n):
    data = np.linspace(-1, 1, n) ** 3 + 0.1 * rng.standard_normal(n)
    rises = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n), format="csr")
    rows = LinearConstraint(rises, 0, np.inf)
    return QuadraticProgram(m.Euclidean(n), np.zeros(n), np.positive, -2 * data, linear=rows)


def polyhedron(rng, n):
    """The nearest point of a box that also meets n/2 sparse inequalities."""
    rows, C = LinearConstraint(sparse_rows(rng, n // 2, n), ub=0), -2 * rng.standard_normal(n)
    return QuadraticProgram(m.Euclidean(n), np.zeros(n), np.positive, C, Bounds(-1, 1), rows)


def sparse_pca(rng, n, p, count):
    """Centred samples with columns of norm 1, and their principal components as a start."""
    D = rng.standard_normal((count, n))
    D -= D.mean(axis=0)
    D /= np.linalg.norm(D, axis=0)
    return D, leading(D, p)


ON_FRAMES = {
    "non-negative PCA, Sphere(200)": (non_negative_pca, 200),
    "non-negative PCA, Sphere(1000)": (non_negative_pca, 1000),
    "non-negative PCA, Sphere(5000)": (non_negative_pca, 5000),
    "masses of regions, Sphere(400)": (regions, 400),
    "masses of regions, Sphere(4000)": (regions, 4000),
    "sparse rows, Sphere(1000)": (sparse_limits, 1000, 1),
    "fair PCA, Grassmann(100, 3)": (fair_pca, 100, 3),
    "fair PCA, Grassmann(500, 4)": (fair_pca, 500, 4),
    "box, Stiefel(60, 4)": (boxed_frame, 60, 4),
    "box, Stiefel(400, 5)": (boxed_frame, 400, 5),
    "sparse rows, Stiefel(100, 5)": (sparse_limits, 100, 5),
    "sparse rows, Stiefel(1000, 5)": (sparse_limits, 1000, 5),
}
IN_FLAT_SPACE = {
    "obstacle, 50²": (obstacle, 50),
    "obstacle, 100²": (obstacle, 100),
    "non-negative fit, 5000": (non_negative_fit, 5000),
    "isotonic, 1000": (isotonic, 1000),
    "isotonic, 5000": (isotonic, 5000),
    "polyhedron, 2000": (polyhedron, 2000),
}


def build(name):
    family, *sizes = (ON_FRAMES | IN_FLAT_SPACE)[name]
    return family(np.random.default_rng(0), *sizes)
