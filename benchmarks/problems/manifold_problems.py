"""Costs on manifolds with known minima, for the benchmark and the tests."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from benchmarks.problems import matrices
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
    seen: tuple = ()  # the rows and columns of the known entries of `data`
    hessp: Callable | None = None  # for the peer's trust regions
    traceable: Callable | None = None  # the cost again, in operations that autograd can follow

    def x0(self, seed):
        return (self.start or self.manifold.random_point)(seed)


def of_quadratic(jac):
    """The Hessian product of a cost whose gradient is linear."""
    return lambda x, v: jac(v)


def rayleigh():
    d = np.arange(1.0, 101)

    def fun(x):
        return x @ (d * x)

    hessp = of_quadratic(jac := lambda x: 2 * d * x)
    return Problem(manifolds.Sphere(100), fun, jac, 1, data=d, hessp=hessp, traceable=fun)


def stability_number():
    upper = np.triu(np.random.default_rng(0).random((20, 20)) < 0.25, 1)
    A = np.eye(20) + upper + upper.T

    def fun(x):
        squares = x * x
        return squares @ A @ squares

    def hessp(x, v):
        return 4 * v * (A @ (x * x)) + 8 * x * (A @ (x * v))

    sphere = manifolds.Sphere(20)
    return Problem(sphere, fun, lambda x: 4 * x * (A @ (x * x)), None, data=A, hessp=hessp)


def brockett(S=None, gtol=1e-6):
    S, d = matrices.dense_gaussian(20, 100) if S is None else S, np.arange(1.0, 6)
    minimum = np.linalg.eigvalsh(S)[:5] @ d[::-1]
    return Problem(
        manifolds.Stiefel(len(S), 5),
        lambda X: np.vdot(X * d, S @ X),
        jac := lambda X: 2 * (S @ X) * d,
        minimum,
        gtol,
        data=S,
        hessp=of_quadratic(jac),
        traceable=lambda X: (X * d * (S @ X)).sum(),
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

    def hessp(X, V):
        SX, SV = S @ X, S @ V
        rest, change = (X.T @ SX) * off_diagonal, (V.T @ SX + X.T @ SV) * off_diagonal
        return 4 * (SV @ rest + SX @ change).sum(axis=0)

    return Problem(manifolds.Stiefel(10, 5), fun, jac, None, data=S, hessp=hessp)


def dominant_subspace():
    S = matrices.dense_gaussian(128, 100)
    minimum = -np.linalg.eigvalsh(S)[-3:].sum()
    return Problem(
        manifolds.Grassmann(128, 3),
        lambda X: -np.vdot(X, S @ X),
        jac := lambda X: -2 * (S @ X),
        minimum,
        data=S,
        hessp=of_quadratic(jac),
        traceable=lambda X: -(X * (S @ X)).sum(),
    )


def nearest_unit_columns():
    T = np.random.default_rng(100).standard_normal((10, 1000))
    minimum = np.sum((np.linalg.norm(T, axis=0) - 1) ** 2)

    def fun(X):
        return np.sum((X - T) ** 2)

    return Problem(
        manifolds.Oblique(10, 1000),
        fun,
        lambda X: 2 * (X - T),
        minimum,
        data=T,
        hessp=lambda X, V: 2 * V,
    )


def thomson():
    def inverse_distances(X):
        squares = 2 - 2 * (X.T @ X)
        np.fill_diagonal(squares, np.inf)
        return 1 / np.sqrt(squares)

    def jac(X):
        inverse = inverse_distances(X)
        return X @ (inverse * inverse * inverse)

    def hessp(X, V):
        inverse, overlaps = inverse_distances(X), V.T @ X
        cubes = inverse * inverse * inverse
        return V @ cubes + X @ (3 * cubes * inverse * inverse * (overlaps + overlaps.T))

    return Problem(
        manifolds.Oblique(3, 50),
        lambda X: inverse_distances(X).sum() / 2,
        jac,
        1055.182315,
        hessp=hessp,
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
        jac := lambda X: (W @ X.T).T / 2,
        W.sum() / 4 - RELAXED_CUTS[name],
        gtol=1e-3,
        data=W,
        hessp=of_quadratic(jac),
    )


def gaussian_precision():
    C = np.cov(np.random.default_rng(100).standard_normal((20, 40)))
    return Problem(
        manifolds.PositiveDefinite(20),
        lambda X: np.vdot(C, X) - np.linalg.slogdet(X)[1],
        lambda X: C - np.linalg.inv(X),
        20 + np.linalg.slogdet(C)[1],
        data=C,
        hessp=lambda X, V: (inverse := np.linalg.inv(X)) @ V @ inverse,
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

    return Problem(
        manifolds.FixedRank(n, n, rank), fun, jac, 0, start=start, data=truth, seen=(rows, columns)
    )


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

    def hessp(R, V):
        R, V = R.reshape(30, 3), V.reshape(30, 3)
        return 4 * ((R @ R.T - H) @ V + V @ (R.T @ R) + R @ (V.T @ R)).reshape(10, 3, 3)

    def start(seed):
        return manifold.retraction(truth, 2 * manifold.random_tangent_vector(truth, seed))

    return Problem(manifold, fun, jac, 0, start=start, data=H, hessp=hessp)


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
