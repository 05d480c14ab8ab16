"""Matrices with orthonormal columns: frames, subspaces and rotations."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from rcg._arrays import EPSILON, Array
from rcg._points import Point, Seed
from rcg.manifolds._built_in import ArrayManifold, Compiled, as_size
from rcg.manifolds._frames_geometry import FrameGeometry
from rcg.manifolds._geometry import Geometry


class Frames(Compiled, ArrayManifold):
    _spans = False

    def __init__(self, n: int, p: int, *, dtype: DTypeLike = float) -> None:
        n, p = as_size("n", n), as_size("p", p)
        if p > n:
            raise ValueError(f"p must be at most n, but p={p} and n={n}.")
        size = self._describe((n, p), (n, p), dtype)
        if self._spans:
            self.dim = size - size // n * p
        else:
            self.dim = size - (p * p if self._is_complex else p * (p + 1) // 2)

    def _compiled_geometry(self, x: Point) -> Geometry:
        return FrameGeometry(self._layout(), self._spans)

    def _holds_all(self, stack: Array) -> bool:
        dtype = complex if self._is_complex else float
        return stack.shape[1:] == self._shape and stack.dtype == dtype and is_orthonormal(stack)

    def _nearest(self, x: Array, name: str) -> Array:
        if is_orthonormal(x):
            return x
        left, singular_values, right = np.linalg.svd(x, full_matrices=False)
        if not singular_values[-1] > len(x) * EPSILON * singular_values[0]:
            raise ValueError(f"{name} does not have full rank, so no orthonormal frame is nearest.")
        return left @ right


class Stiefel(Frames):
    """Matrices with orthonormal columns, XᴴX = I.

    The metric is the Euclidean one, and the retraction is the Q of X + U = QR.

    Parameters
    ----------
    n, p : int
        The numbers of rows and of columns, with p ≤ n.
    dtype : {float, complex}, optional
        The type of the entries.

    Examples
    --------
    >>> import numpy as np
    >>> from rcg.manifolds import Stiefel
    >>> X = Stiefel(5, 2).random_point(rng=0)
    >>> np.allclose(X.T @ X, np.eye(2))
    True
    """

    def _mirrors(self, x: Point) -> Iterator[Point]:
        n, p = self._shape
        if n == p and not self._is_complex and self._has_our_geometry():
            yield np.column_stack([x[:, :-1], -x[:, -1]])


class Grassmann(Frames):
    """Subspaces, each represented by a matrix whose orthonormal columns span it.

    The cost must depend on the span alone: f(XQ) = f(X) for every orthogonal Q. Tangent vectors
    have XᴴU = 0. The metric is the Euclidean one, and the retraction is the Q of X + U = QR.

    Parameters
    ----------
    n, p : int
        The dimensions of the whole space and of the subspace.
    dtype : {float, complex}, optional
        The type of the entries.

    Examples
    --------
    >>> from rcg.manifolds import Grassmann
    >>> Grassmann(5, 2).dim
    6
    """

    _spans = True

    def _equivalent(self, x: Point, rng: np.random.Generator) -> Point:
        if self.dim == 0:  # the only point is the minimum of any cost
            return x
        return x @ np.linalg.qr(self._gaussian(rng)[: x.shape[1]])[0]


class SpecialOrthogonal(Frames):
    """Rotations: real matrices with XᵀX = I and determinant 1.

    A tangent vector is the matrix XΩ itself, with Ω skew-symmetric. The metric and the retraction
    are those of `Stiefel`.

    Parameters
    ----------
    n : int
        The number of rows and of columns.

    Examples
    --------
    >>> import numpy as np
    >>> from rcg.manifolds import SpecialOrthogonal
    >>> print(np.linalg.det(SpecialOrthogonal(3).random_point(rng=0)).round(12))
    1.0
    """

    def __init__(self, n: int) -> None:
        super().__init__(n, n)
        self._arguments = self._shape[:1]

    def random_point(self, rng: Seed = None) -> Point:
        x = super()._nearest(self._gaussian(rng), "The random point")
        x[:, 0] *= np.sign(np.linalg.det(x))
        return x

    def _holds_all(self, stack: Array) -> bool:
        return super()._holds_all(stack) and np.linalg.det(stack).min() > 0

    def _nearest(self, x: Array, name: str) -> Array:
        x = super()._nearest(x, name)
        if np.linalg.det(x) < 0:
            raise ValueError(
                f"{name} has a negative determinant: it reflects, and does not rotate."
            )
        return x


class Unitary(Frames):
    """Complex square matrices with XᴴX = I.

    A tangent vector is the matrix XΩ itself, with Ω skew-Hermitian. The metric and the retraction
    are those of `Stiefel`.

    Parameters
    ----------
    n : int
        The number of rows and of columns.

    Examples
    --------
    >>> from rcg.manifolds import Unitary
    >>> Unitary(3).dim
    9
    """

    _is_always_complex = True

    def __init__(self, n: int) -> None:
        super().__init__(n, n, dtype=complex)
        self._arguments = self._shape[:1]


def is_orthonormal(x: Array) -> bool:
    """Test the columns of a matrix, or of each matrix in a stack."""
    if not np.abs(x).max() < 2:
        return False
    return np.abs(x.conj().swapaxes(-1, -2) @ x - np.eye(x.shape[-1])).max() <= 16 * EPSILON
