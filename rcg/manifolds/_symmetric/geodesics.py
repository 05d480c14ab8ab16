"""Geodesics of the affine-invariant metric. With X = LLᴴ, they are L·exp(t·L⁻¹UL⁻ᴴ)·Lᴴ."""

import numpy as np

from rcg._arrays import Array
from rcg.manifolds._stacks import adjoint, lengths, with_eigenvalues


def whitened_eigenpairs(root: Array, u: Array) -> tuple[Array, Array]:
    return np.linalg.eigh(np.linalg.solve(root, adjoint(np.linalg.solve(root, u))))


def exp(x: Array, u: Array) -> Array:
    root = np.linalg.cholesky(x)
    values, vectors = whitened_eigenpairs(root, u)
    return with_eigenvalues(root @ vectors, np.exp(values))


def log_eigenpairs(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the logarithms of the eigenvalues of L⁻¹YL⁻ᴴ, and L times its eigenvectors."""
    root = np.linalg.cholesky(x)
    # Y − X keeps the digits of eigenvalues near 1, and Y's factor those of eigenvalues near 0.
    changes, near_vectors = whitened_eigenpairs(root, y - x)
    vectors, sizes, _ = np.linalg.svd(np.linalg.solve(root, np.linalg.cholesky(y)))
    is_near = np.abs(changes).max(-1, keepdims=True) < 0.5
    logs = np.where(is_near, np.log1p(changes), 2 * np.log(sizes))
    return logs, root @ np.where(is_near[..., None], near_vectors, vectors)


def log(x: Array, y: Array) -> Array:
    logs, vectors = log_eigenpairs(x, y)
    half = with_eigenvalues(vectors, logs / 2)
    return half + adjoint(half)


def distance(x: Array, y: Array) -> Array:
    return lengths(log_eigenpairs(x, y)[0])
