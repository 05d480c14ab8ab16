"""Matrices with orthonormal columns: frames, subspaces and rotations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from rcg._arrays import EPSILON, Array
from rcg._points import Point, Seed
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._frames.geometry import FrameGeometry, WeightedFrameGeometry
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._weight import Weight


class Frames(BuiltIn):
    _spans = False
    _weight: Weight | None = None

    def __init__(self, n: int, p: int, *, dtype: DTypeLike = float, B: Any = None) -> None:
        n, p = as_size("n", n), as_size("p", p)
        if p > n:
            raise ValueError(f"p must be at most n, but p={p} and n={n}.")
        size = self._describe((n, p), (n, p), dtype)
        if self._spans:
            self.dim = size - size // n * p
        else:
            self.dim = size - (p * p if self._is_complex else p * (p + 1) // 2)
        if B is not None:
            self._weight = Weight(B, n, complex if self._is_complex else float)

    def _keywords(self) -> dict[str, Any]:
        return {} if self._weight is None else {"B": self._weight.matrix}

    def _compiled_geometry(self, x: Point) -> Geometry:
        if self._weight is not None:
            return WeightedFrameGeometry(self._layout(), self._spans, self._weight)
        return FrameGeometry(self._layout(), self._spans)

    def _holds_all(self, stack: Array) -> bool:
        if self._weight is not None:
            return False
        dtype = complex if self._is_complex else float
        return stack.shape[1:] == self._shape and stack.dtype == dtype and is_orthonormal(stack)

    def _nearest(self, x: Array, name: str) -> Array:
        if self._weight is not None:
            return weighted_polar_factor(x, self._weight, name)
        if is_orthonormal(x):
            return x
        left, _, right = full_rank_svd(x, name)
        return left @ right


class Stiefel(Frames):
    """Matrices with orthonormal columns, XᴴX = I, or XᴴBX = I if `B` is given.

    The metric is ⟨U, V⟩ = tr(UᴴBV), and the retraction is the Q of X + U = QR with QᴴBQ = I (Sato
    and Aihara, 2019). In that metric a run is the one for the whitened variable B^(1/2)·X, so an
    ill-conditioned B slows it only if the cost is ill-conditioned in that variable. Where
    the cost is well-conditioned in X itself, pass ``preconditioner=lambda X, V: B @ V``.

    Parameters
    ----------
    n, p : int
        The numbers of rows and of columns, with p ≤ n.
    dtype : {float, complex}, optional
        The type of the entries.
    B : array_like, sparse matrix or LinearOperator, optional
        Positive definite, n × n; by default the identity. It is copied and factorised once. An
        operator of over 2000 rows is solved with by conjugate gradients, for each gradient.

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
    have XᴴBU = 0. The metric and the retraction are those of `Stiefel`, and with `B` the columns
    have XᴴBX = I.

    Parameters
    ----------
    n, p : int
        The dimensions of the whole space and of the subspace.
    dtype : {float, complex}, optional
        The type of the entries.
    B : array_like, sparse matrix or LinearOperator, optional
        Positive definite, n × n; by default the identity. It is copied and factorised once. An
        operator of over 2000 rows is solved with by conjugate gradients, for each gradient.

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


def full_rank_svd(x: Array, name: str) -> tuple[Array, Array, Array]:
    left, values, right = np.linalg.svd(x, full_matrices=False)
    if not values[-1] > len(x) * EPSILON * values[0]:
        raise ValueError(f"{name} does not have full rank, so no orthonormal frame is nearest.")
    return left, values, right


def weighted_polar_factor(x: Array, weight: Weight, name: str) -> Array:
    """Return X(XᴴBX)^(−1/2), the nearest frame in the norm of B, without squaring X's condition."""
    basis, values, right = full_rank_svd(x, name)
    coordinates = (values / values[0])[:, None] * right
    for _ in range(2):  # the second pass removes what B's condition made of the first's rounding
        try:
            root = np.linalg.cholesky(basis.conj().T @ weight.times(basis)).conj().T
        except np.linalg.LinAlgError:
            raise ValueError(f"B is not positive definite on the columns of {name}.") from None
        basis, coordinates = basis @ np.linalg.inv(root), root @ coordinates
    left, _, right = np.linalg.svd(coordinates)
    return basis @ (left @ right)


def is_orthonormal(x: Array) -> bool:
    """Test the columns of a matrix, or of each matrix in a stack."""
    if not np.abs(x).max() < 2:
        return False
    return np.abs(x.conj().swapaxes(-1, -2) @ x - np.eye(x.shape[-1])).max() <= 16 * EPSILON
