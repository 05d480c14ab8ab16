"""Two splitting methods for sparse PCA: the least −‖DX‖² + μ·Σ|X| over orthonormal frames.

The penalty of each is `stiffness` times the largest eigenvalue of DᵀD.
"""

import numpy as np

TOLERANCE, MOST_ITERATIONS = 1e-6, 5000


def thresholded(X, weight):
    return X - np.clip(X, -weight, weight)


def polar(X):
    U, _, Vt = np.linalg.svd(X, full_matrices=False)
    return U @ Vt


def soc(D, X, weight, stiffness):
    """Lai and Osher's splitting: a copy of X for the frame, and another for the l1 term."""
    _, roots, Vt = np.linalg.svd(D, full_matrices=False)
    rho = stiffness * roots[0] ** 2
    gains = (roots**2 / (rho - roots**2))[:, None]
    P, Q, U, W = X, X, 0 * X, 0 * X
    for _ in range(MOST_ITERATIONS):
        mean, before = (P - U + Q - W) / 2, X
        X = mean + Vt.T @ (gains * (Vt @ mean))
        P, Q = polar(X + U), thresholded(X + W, weight / rho)
        U, W = U + (off_frame := X - P), W + (off_sparse := X - Q)
        if max(map(np.linalg.norm, (off_frame, off_sparse, X - before))) <= TOLERANCE:
            break
    return polar(Q)


def admm(D, X, weight, stiffness):
    """One copy. The concave cost lies below its tangent, whose least frame is a polar factor."""
    rho = stiffness * np.linalg.eigvalsh(D @ D.T)[-1]
    Z, U = X, 0 * X
    for _ in range(MOST_ITERATIONS):
        X, before = polar(D.T @ (2 / rho * (D @ X)) + Z - U), X
        Z = thresholded(X + U, weight / rho)
        U += (off_sparse := X - Z)
        if max(map(np.linalg.norm, (off_sparse, X - before))) <= TOLERANCE:
            break
    return polar(Z)


SETTINGS = [(soc, 2), (soc, 3), (soc, 5), *((admm, 2.0**k) for k in range(-2, 3))]
