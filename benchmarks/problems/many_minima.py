"""Costs with many local minima. Their functions can be pickled."""

from functools import partial

import numpy as np

from benchmarks.problems.manifold_problems import Problem
from rcg import manifolds

# The lowest energies known, for each number of points.
THOMSON = {12: 49.165253058, 50: 1055.182314726, 100: 4448.350634331}
LENNARD_JONES = {7: -16.505384, 13: -44.326801}


def inverse_distances(X):
    squares = 2 - 2 * (X.T @ X)
    np.fill_diagonal(squares, np.inf)
    return 1 / np.sqrt(squares)


def coulomb_energy(X):
    return inverse_distances(X).sum() / 2


def coulomb_gradient(X):
    inverse = inverse_distances(X)
    return X @ (inverse * inverse * inverse)


def thomson(n):
    """Equal charges on a sphere."""
    return Problem(manifolds.Oblique(3, n), coulomb_energy, coulomb_gradient, THOMSON.get(n))


def cluster_energy(X):
    offsets = X[:, None] - X
    squares = np.einsum("ijk,ijk->ij", offsets, offsets)
    np.fill_diagonal(squares, np.inf)
    sixth = 1 / (squares * squares * squares)
    weights = 24 * sixth * (1 - 2 * sixth) / squares
    return 2 * np.sum(sixth * (sixth - 1)), np.einsum("ij,ijk->ik", weights, offsets)


def lennard_jones(n):
    """A cluster of atoms. A random start may have an energy of 1e12."""
    return Problem(manifolds.Euclidean(n, 3), cluster_energy, True, LENNARD_JONES.get(n))


def cubic_form(T, x):
    gradient = 3 * (T @ x) @ x
    return gradient @ x / 3, gradient


def spin_glass(n, seed=0):
    """A random cubic form on the sphere, whose minima are exponentially many."""
    T = np.random.default_rng(seed).standard_normal((n, n, n))
    T = T + T.transpose(1, 2, 0) + T.transpose(2, 0, 1)
    T = (T + T.transpose(0, 2, 1)) / 6
    return Problem(manifolds.Sphere(n), partial(cubic_form, T), True, None)


def graded_wells(scales, tilts, x):
    y = scales * x
    return np.sum((y * y - 1) ** 2 + tilts * y), scales * (4 * y * (y * y - 1) + tilts)


def wells(n, seed=0):
    """A tilted double well in each variable, with curvatures that span a factor of 1e4."""
    tilts = np.random.default_rng(seed).uniform(-0.5, 0.5, n)
    fun = partial(graded_wells, np.logspace(-1, 1, n), tilts)
    return Problem(manifolds.Euclidean(n), fun, True, None)
