"""Positive semidefinite matrices of bounded rank, as factors Y that stand for YYᴴ.

The solver moves among all factors, of any rank. A cost that depends on YYᴴ alone has a horizontal
gradient anyway, and one that does not is still minimised correctly.
"""

import numpy as np
from numpy.typing import DTypeLike

from rcg._arrays import EPSILON, Array
from rcg._points import Point
from rcg.manifolds._base import read_finite
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._euclidean import Euclidean
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._lift import SMALLEST, Lift, Preconditioner, least_room
from rcg.manifolds._low_rank.fixed_rank import inverse_damped_gram
from rcg.manifolds._positive.manifolds import on_unit_rows
from rcg.manifolds._spheres import geodesics as circles
from rcg.manifolds._spheres.geometry import UnitRowsGeometry
from rcg.manifolds._spheres.manifolds import normalise
from rcg.manifolds._stacks import adjoint


class GramFactors(BuiltIn):
    def __init__(self, n: int, r: int, *, dtype: DTypeLike = float) -> None:
        n, r = as_size("n", n), as_size("r", r)
        if r > n:
            raise ValueError(f"r must be at most n, but r={r} and n={n}.")
        size = self._describe((n, r), (n, r), dtype)
        self.dim = size - (r * r if self._is_complex else r * (r - 1) // 2)

    def projection(self, x: Point, v: Point) -> Point:
        U = self._at(x).projection(v)
        Y = read_finite(self._layout(), x, "x")
        # Remove YΩ, where YᴴYΩ + ΩYᴴY = YᴴU − UᴴY. That is diagonal in Y's singular vectors.
        left, values, right = np.linalg.svd(Y, full_matrices=False)
        values = values / max(values[0], SMALLEST)
        overlap = values[:, None] * (adjoint(left) @ U @ adjoint(right))
        sums = np.maximum(values[:, None] ** 2 + values**2, EPSILON**2)
        return U - (left * values) @ ((overlap - adjoint(overlap)) / sums) @ right


class FixedRankPSD(GramFactors):
    """Positive semidefinite n × n matrices of rank r, each an n × r factor Y that stands for YYᴴ.

    The cost takes Y, and the gradient is with respect to Y. The metric is the Euclidean one of the
    factors, and the retraction is Y + U. Tangent vectors are orthogonal to the moves YΩ with
    Ωᴴ = −Ω, which leave the matrix as it is (Journée, Bach, Absil and Sepulchre, 2010). The start
    and the answer may have a lower rank than r.

    Parameters
    ----------
    n, r : int
        The numbers of rows and of columns of Y, with r ≤ n.
    dtype : {float, complex}, optional
        The type of the entries.

    Examples
    --------
    >>> from rcg.manifolds import FixedRankPSD
    >>> FixedRankPSD(5, 2).dim
    9
    """

    def _compiled_geometry(self, x: Point) -> Geometry:
        return Geometry(self._layout())

    def _from_gaussian(self, gaussian: Array) -> Array:
        return np.linalg.qr(gaussian)[0]

    def _exp(self, x: Array, u: Array) -> Array:
        return x + u

    def _log(self, x: Array, y: Array) -> Array:
        """Turn y to face x (Massart and Absil, 2020). In x's singular basis, no digit is lost."""
        left, values, right = np.linalg.svd(x, full_matrices=False)
        shares = values / np.maximum(values[..., :1], SMALLEST)
        first, _, last = np.linalg.svd(adjoint(y) @ left * shares[..., None, :])
        return y @ (first @ last @ right) - x

    def _lift(self) -> Lift | None:
        base = Euclidean(*self._shape, dtype=complex if self._is_complex else float)
        return SpareRankLift(base) if self._has_our_geometry() else None


class Elliptope(GramFactors):
    """Correlation matrices of rank r, each an n × r factor Y with unit rows that stands for YYᵀ.

    The cost takes Y, and the gradient is with respect to Y. The metric is the Euclidean one of the
    factors, and the retraction normalises each row of Y + U. Tangent vectors are orthogonal to the
    moves YΩ with Ωᵀ = −Ω, which leave the matrix as it is (Journée, Bach, Absil and Sepulchre,
    2010). The start and the answer may have a lower rank than r.

    Parameters
    ----------
    n, r : int
        The numbers of rows and of columns of Y, with r ≤ n.

    Examples
    --------
    >>> from rcg.manifolds import Elliptope
    >>> Y = Elliptope(4, 2).random_point(rng=0)
    >>> (Y @ Y.T).diagonal()
    array([1., 1., 1., 1.])
    """

    def __init__(self, n: int, r: int) -> None:
        super().__init__(n, r)
        self.dim -= self._shape[0]

    def _compiled_geometry(self, x: Point) -> Geometry:
        return UnitRowsGeometry(self._layout(), self._shape[1])

    def _nearest(self, x: Array, name: str) -> Array:
        return normalise(x, -1, f"A row of {name} is zero")

    def _exp(self, x: Array, u: Array) -> Array:
        return circles.exp(x, u)

    def _lift(self) -> Lift | None:
        return UnitRowsLift(self) if self._has_our_geometry() else None


class SpareRankLift(Lift):
    """The same Y. A cost is quartic in a spare column, which the metric of YYᴴ makes up for."""

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        with np.errstate(all="ignore"):
            inverse = inverse_damped_gram(y, y, gradient, step)
        return lambda v: v @ inverse

    def room(self, x: Point) -> float:
        values = np.linalg.svd(x, compute_uv=False)
        return least_room((values[..., -1] / np.maximum(values[..., 0], SMALLEST)) ** 2)


class UnitRowsLift(SpareRankLift):
    """The same on the elliptope, where the metric is inverted on the tangent space of each row."""

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        return on_unit_rows(super().preconditioner(y, gradient, step), y)
