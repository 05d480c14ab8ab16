"""Array operations that act on each member of a stack."""

import numpy as np

from rcg._arrays import Array


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def lengths(a: Array, ndim: int = 1, keepdims: bool = False) -> Array:
    """Return the Euclidean norm over the last `ndim` axes, without overflow or underflow."""
    axes, sizes = tuple(range(-ndim, 0)), np.abs(a)
    scale = np.clip(sizes.max(axes, keepdims=True), np.finfo(float).tiny, np.finfo(float).max)
    norms = scale * np.sqrt(np.square(sizes / scale).sum(axes, keepdims=True))
    return norms if keepdims else norms.squeeze(axes)


def unit(a: Array) -> Array:
    """Normalise along the last axis. Zero stays zero."""
    return a / np.maximum(lengths(a, keepdims=True), np.finfo(float).tiny)


def dots(a: Array, b: Array) -> Array:
    """Return real inner products along the last axis, for broadcasting."""
    return (a * b).sum(-1, keepdims=True)


def with_eigenvalues(vectors: Array, values: Array) -> Array:
    """Return V·diag(values)·Vᴴ."""
    return vectors * values[..., None, :] @ adjoint(vectors)


def sinc(angles: Array) -> Array:
    return np.sinc(angles / np.pi)
