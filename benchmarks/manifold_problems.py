"""Costs on manifolds with known minima, for the benchmark and the tests."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import matrices
import numpy as np
import scipy.sparse as sp

from rcg import manifolds

# The optima of the semidefinite relaxations of max-cut, for graphs of the Gset collection.
RELAXED_CUTS = {"G1": 12083.198, "G11": 629.165, "G14": 3191.567, "G22": 14135.946}


@dataclass
class Problem:
    manifold: manifolds.Manifold
    fun: Callable
    jac: Callable
    minimum: float | None  # None where there are many local minima
    gtol: float = 1e-6
    start: Callable | None = None  # of a seed; by default a random point
    data: object = None

    def x0(self, seed):
        return (self.start or self.manifold.random_point)(seed)


def rayleigh():
    d = np.arange(1.0, 101)
    return Problem(manifolds.Sphere(100), lambda x: x @ (d * x), lambda x: 2 * d * x, 1, data=d)


def stability_number():
    upper = np.triu(np.random.default_rng(0).random((20, 20)) < 0.25, 1)
    A = np.eye(20) + upper + upper.T

    def fun(x):
        squares = x * x
        return squares @ A @ squares

    return Problem(manifolds.Sphere(20), fun, lambda x: 4 * x * (A @ (x * x)), None, data=A)


def brockett():
    S, d = matrices.dense_gaussian(20, 100), np.arange(1.0, 6)
    minimum = np.linalg.eigvalsh(S)[:5] @ d[::-1]
    return Problem(
        manifolds.Stiefel(20, 5),
        lambda X: np.vdot(X * d, S @ X),
        lambda X: 2 * (S @ X) * d,
        minimum,
        data=S,
    )


def joint_diagonalisation():
    S = np.array([matrices.dense_gaussian(10, 100 + i) for i in range(5)])
    off_diagonal = 1 - np.eye(5)

    def fun(X):
        rest = (X.T @ S @ X) * off_diagonal
        return np.vdot(rest, rest)

    def jac(X):
        SX = S @ X
        return 4 * (SX @ ((X.T @ SX) * off_diagonal)).sum(axis=0)

    return Problem(manifolds.Stiefel(10, 5), fun, jac, None)


def dominant_subspace():
    S = matrices.dense_gaussian(128, 100)
    minimum = -np.linalg.eigvalsh(S)[-3:].sum()
    return Problem(
        manifolds.Grassmann(128, 3), lambda X: -np.vdot(X, S @ X), lambda X: -2 * (S @ X), minimum
    )


def nearest_unit_columns():
    T = np.random.default_rng(100).standard_normal((10, 1000))
    minimum = np.sum((np.linalg.norm(T, axis=0) - 1) ** 2)

    def fun(X):
        return np.sum((X - T) ** 2)

    return Problem(manifolds.Oblique(10, 1000), fun, lambda X: 2 * (X - T), minimum, data=T)


def thomson():
    def inverse_distances(X):
        squares = 2 - 2 * (X.T @ X)
        np.fill_diagonal(squares, np.inf)
        return 1 / np.sqrt(squares)

    def jac(X):
        inverse = inverse_distances(X)
        return X @ (inverse * inverse * inverse)

    return Problem(
        manifolds.Oblique(3, 50), lambda X: inverse_distances(X).sum() / 2, jac, 1055.182315
    )


def max_cut(name):
    """Return None if the graph's file is not there."""
    W = matrices.load(name)
    if W is None:
        return None
    n = W.shape[0]
    return Problem(
        manifolds.Oblique(round((2 * n) ** 0.5), n),
        lambda X: np.sum(X * (W @ X.T).T) / 4,
        lambda X: (W @ X.T).T / 2,
        W.sum() / 4 - RELAXED_CUTS[name],
        gtol=1e-3,
    )


def gaussian_precision():
    C = np.cov(np.random.default_rng(100).standard_normal((20, 40)))
    return Problem(
        manifolds.PositiveDefinite(20),
        lambda X: np.vdot(C, X) - np.linalg.slogdet(X)[1],
        lambda X: C - np.linalg.inv(X),
        20 + np.linalg.slogdet(C)[1],
        data=C,
    )


def matrix_completion(n=1000, rank=10, share=0.08):
    rng = np.random.default_rng(100)
    truth = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, n))
    rows, columns = np.nonzero(rng.random((n, n)) < share)
    seen = truth[rows, columns]
    row_starts = np.searchsorted(rows, np.arange(n + 1))

    def residual(L, R):
        return np.einsum("ij,ij->i", L.take(rows, axis=0), R.take(columns, axis=0)) - seen

    def fun(x):
        return np.sum(residual(*x) ** 2)

    def jac(x):
        E = sp.csr_array((2 * residual(*x), columns, row_starts), shape=(n, n))
        return E @ x[1], E.T @ x[0]

    def start(seed):
        # Distinct singular values, which the gradient of Pymanopt's fixed-rank manifold needs.
        L, R = manifolds.FixedRank(n, n, rank).random_point(seed)
        return L * np.linspace(2, 1, rank), R

    return Problem(manifolds.FixedRank(n, n, rank), fun, jac, 0, start=start, data=truth)


def rotation_averaging():
    manifold = manifolds.Power(manifolds.SpecialOrthogonal(3), 10)
    truth = manifold.random_point(100)
    H = truth.reshape(30, 3) @ truth.reshape(30, 3).T  # block (i, j) is RᵢRⱼᵀ

    def fun(R):
        R = R.reshape(30, 3)
        error = R @ R.T - H
        return np.vdot(error, error)

    def jac(R):
        R = R.reshape(30, 3)
        return (4 * (R @ R.T - H) @ R).reshape(10, 3, 3)

    def start(seed):
        return manifold.retraction(truth, 2 * manifold.random_tangent_vector(truth, seed))

    return Problem(manifold, fun, jac, 0, start=start)


PROBLEMS = {
    "Rayleigh quotient": rayleigh,
    "Stability number": stability_number,
    "Brockett": brockett,
    "Joint diagonalisation": joint_diagonalisation,
    "Dominant subspace": dominant_subspace,
    "Nearest unit columns": nearest_unit_columns,
    "Thomson": thomson,
    **{f"Max-cut {name}": partial(max_cut, name) for name in RELAXED_CUTS},
    "Gaussian precision": gaussian_precision,
    "Matrix completion": matrix_completion,
    "Rotation averaging": rotation_averaging,
}
