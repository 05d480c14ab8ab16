"""The orthonormal frame nearest to a matrix, or to each of a stack."""

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg.manifolds._stacks import adjoint
from rcg.manifolds._weight import Weight


def polar_factor(x: Array, name: str) -> Array:
    """Return X(XᴴX)^(−1/2)."""
    p = x.shape[-1]
    if np.abs(x).max() < 2:
        # NumPy multiplies small matrices several times faster if both are contiguous.
        error = np.ascontiguousarray(adjoint(x)) @ x - np.eye(p)
        largest = np.abs(error).max()
        if largest <= 16 * EPSILON:
            return x
        if (p * largest) ** 3 <= EPSILON:  # three terms of (I + E)^(−1/2) are exact
            return x + x @ (error @ (3 / 8 * error) - error / 2)
    left, _, right = full_rank_svd(x, name)
    return left @ right


def weighted_polar_factor(x: Array, weight: Weight, name: str) -> Array:
    """Return X(XᴴBX)^(−1/2), the nearest frame in the norm of B, without squaring X's condition."""
    basis, values, right = full_rank_svd(x, name)
    coordinates = (values / values[..., :1])[..., None] * right
    for _ in range(2):  # the second pass removes what B's condition made of the first's rounding
        try:
            root = adjoint(np.linalg.cholesky(adjoint(basis) @ weight.times(basis)))
        except np.linalg.LinAlgError:
            raise ValueError(f"B is not positive definite on the columns of {name}.") from None
        basis, coordinates = basis @ np.linalg.inv(root), root @ coordinates
    left, _, right = np.linalg.svd(coordinates)
    return basis @ (left @ right)


def full_rank_svd(x: Array, name: str) -> tuple[Array, Array, Array]:
    left, values, right = np.linalg.svd(x, full_matrices=False)
    if not np.all(values[..., -1] > x.shape[-2] * EPSILON * values[..., 0]):
        raise ValueError(f"{name} does not have full rank, so no orthonormal frame is nearest.")
    return left, values, right
