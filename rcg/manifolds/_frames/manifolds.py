"""Matrices with orthonormal columns: frames, subspaces and rotations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from rcg._arrays import Array
from rcg._points import Point, gaussian
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._frames import geodesics
from rcg.manifolds._frames.geometry import FrameGeometry, WeightedFrameGeometry
from rcg.manifolds._frames.polar import polar_factor, weighted_polar_factor
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._spheres import geodesics as circles
from rcg.manifolds._stacks import adjoint, lengths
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

    def _nearest(self, x: Array, name: str) -> Array:
        if self._weight is None:
            return polar_factor(x, name)
        return weighted_polar_factor(x, self._weight, name)

    def _gram(self, u: Array, v: Array) -> Array:
        return adjoint(u) @ (v if self._weight is None else self._weight.times(v))

    def _has_closed_form(self, method: str) -> bool:
        n, p = self._shape
        return method == "exp" or self._spans or p in (1, n)

    def _exp(self, x: Array, u: Array) -> Array:
        n, p = self._shape
        return (geodesics.rotation_exp if p == n else geodesics.stiefel_exp)(x, u, self._gram)

    def _log(self, x: Array, y: Array) -> Array:
        n, p = self._shape
        if p == n:
            return geodesics.rotation_log(x, y, self._gram)

        def inner(u: Array, v: Array) -> Array:
            return self._gram(circles.from_rows(u, x), circles.from_rows(v, x)).real[..., 0]

        # Frames of one column form a sphere.
        rows = circles.log(circles.as_rows(x, 2), circles.as_rows(y, 2), inner=inner)
        return circles.from_rows(rows, x)

    def _dist(self, x: Array, y: Array) -> Array:
        u = self._log(x, y)
        if self._weight is None:
            return lengths(u, 2)
        return np.sqrt((u.conj() * self._weight.times(u)).real.sum((-2, -1)))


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
        return x @ np.linalg.qr(gaussian(self._shape, self._is_complex, rng)[: x.shape[1]])[0]

    def _exp(self, x: Array, u: Array) -> Array:
        return geodesics.grassmann_exp(x, u, self._gram)

    def _log(self, x: Array, y: Array) -> Array:
        return geodesics.grassmann_log(x, y, self._gram)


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

    def _from_gaussian(self, gaussian: Array) -> Array:
        x = polar_factor(gaussian, "The random point")
        x[..., 0] *= np.sign(np.linalg.det(x))[..., None]
        return x

    def _nearest(self, x: Array, name: str) -> Array:
        x = super()._nearest(x, name)
        if np.linalg.det(x).min() < 0:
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
