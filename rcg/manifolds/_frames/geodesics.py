"""Geodesics of frames, subspaces and rotations, in the metric tr(UᴴBV).

The formulas are those of Edelman, Arias and Smith (1998). `gram(U, V)` is UᴴBV.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from rcg._arrays import EPSILON, Array
from rcg.manifolds._stacks import adjoint, sinc, with_eigenvalues

Gram = Callable[[Array, Array], Array]

LEAST_COSINE = -0.9  # down to here θ/sin θ magnifies the rounding of cos θ at most 35 times


def expm1_skew(skew: Array) -> Array:
    """Return exp(Ω) − I, for a skew-Hermitian Ω."""
    angles, vectors = np.linalg.eigh(-1j * skew)
    change = with_eigenvalues(vectors, np.expm1(1j * angles))
    return change if np.iscomplexobj(skew) else change.real


def rotation_exp(x: Array, u: Array, gram: Gram) -> Array:
    return x + x @ expm1_skew(gram(x, u))


def rotation_log(x: Array, y: Array, gram: Gram) -> Array:
    """Return X·log(XᴴY). NaN if that is a real reflection."""
    # The Hermitian part of a rotation holds the cosines of its angles, and the rest the sines.
    change = gram(x, y - x)
    identity = np.eye(x.shape[-1])
    cosines, vectors = np.linalg.eigh(identity + (change + adjoint(change)) / 2)
    angles = np.arccos(cosines.clip(LEAST_COSINE, 1))
    skew = (change - adjoint(change)) / 2 @ with_eigenvalues(vectors, 1 / sinc(angles))
    for index in map(tuple, np.argwhere(cosines[..., 0] < LEAST_COSINE)):
        skew[index] = log_by_schur(identity + change[index])
    return x @ ((skew - adjoint(skew)) / 2)


def log_by_schur(rotation: Array) -> Array:
    """Return a least skew-Hermitian logarithm, whatever the angles."""
    blocks, basis = scipy.linalg.schur(rotation, check_finite=False)
    diagonal = blocks.diagonal()
    if np.iscomplexobj(rotation):
        return with_eigenvalues(basis, 1j * np.angle(diagonal))
    lower = np.zeros_like(blocks)
    i = np.flatnonzero(blocks.diagonal(-1))
    lower[i + 1, i] = np.arctan2((blocks[i + 1, i] - blocks[i, i + 1]) / 2, diagonal[i])
    is_reversed = diagonal < 0
    is_reversed[i] = is_reversed[i + 1] = False
    axes = np.flatnonzero(is_reversed)
    if len(axes) % 2:
        return np.full_like(blocks, np.nan)
    lower[axes[1::2], axes[::2]] = np.pi  # two reversed axes are a half turn
    return basis @ (lower - lower.T) @ basis.T


def stiefel_exp(x: Array, u: Array, gram: Gram) -> Array:
    """With U = XA + QR: [X Q]·exp([[2A, −Rᴴ], [R, 0]])·[I; 0]·exp(−A)."""
    p, spin = x.shape[-1], gram(x, u)
    normal = u - x @ spin
    squares, vectors = np.linalg.eigh(gram(normal, normal))
    # The result is smooth in RᴴR, so values that are only its rounding may be raised.
    floor = EPSILON * squares[..., -1:] + np.finfo(float).tiny
    sizes = np.sqrt(np.maximum(squares, floor))[..., None, :]
    q, r = normal @ vectors / sizes, adjoint(vectors * sizes)
    change = expm1_skew(np.block([[2 * spin, -adjoint(r)], [r, np.zeros_like(r)]]))
    y = x + x @ change[..., :p, :p] + q @ change[..., p:, :p]
    return y + y @ expm1_skew(-spin)


def grassmann_exp(x: Array, u: Array, gram: Gram) -> Array:
    squares, vectors = np.linalg.eigh(gram(u, u))
    angles = np.sqrt(np.maximum(squares, 0))
    shrink = with_eigenvalues(vectors, 2 * np.sin(angles / 2) ** 2)  # 1 − cos
    return x - x @ shrink + u @ with_eigenvalues(vectors, sinc(angles))


def grassmann_log(x: Array, y: Array, gram: Gram) -> Array:
    """Turn Y's basis to face X's, which needs no inverse (Bendokat, Zimmermann and Absil, 2024)."""
    left, cosines, right = np.linalg.svd(gram(y, x))
    across = y - x
    for _ in range(2):  # the second pass removes the rounding of the first
        across = across - x @ gram(x, across)
    # Its columns have the lengths sin θ, and θ/sin θ is smooth in cos θ.
    return across @ (left / sinc(np.arccos(np.minimum(cosines, 1)))[..., None, :] @ right)
