"""Positive definite matrices."""

import numpy as np
from numpy.typing import DTypeLike

from rcg._arrays import EPSILON, Array
from rcg._points import Point
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._euclidean import Euclidean
from rcg.manifolds._geometry import Geometry, TangentSpace
from rcg.manifolds._layout import stacked
from rcg.manifolds._lift import (
    SMALLEST,
    Lift,
    Preconditioner,
    damping,
    invert_weights,
    least_room,
)
from rcg.manifolds._products.geometry import ProductGeometry
from rcg.manifolds._stacks import adjoint
from rcg.manifolds._symmetric import geodesics
from rcg.manifolds._symmetric.geometry import PositiveDefiniteGeometry

EIGENVALUE_FLOOR = 4 * EPSILON  # times the trace: above the rounding of YYᴴ and of its eigenvalues


class PositiveDefinite(BuiltIn):
    """Symmetric (or Hermitian) positive definite matrices.

    The metric is the affine-invariant one, ⟨U, V⟩ = tr(X⁻¹UX⁻¹V). The retraction is
    X + U + ½UX⁻¹U, which is positive definite for every symmetric U.

    Parameters
    ----------
    n : int
        The number of rows and of columns.
    dtype : {float, complex}, optional
        The type of the entries.

    Examples
    --------
    >>> import numpy as np
    >>> from rcg.manifolds import PositiveDefinite
    >>> PositiveDefinite(2).norm(4 * np.eye(2), np.diag([4, 0]))
    1.0
    """

    def __init__(self, n: int, *, dtype: DTypeLike = float) -> None:
        n = as_size("n", n)
        self._describe((n,), (n, n), dtype)
        self.dim = n * n if self._is_complex else n * (n + 1) // 2

    def _compiled_geometry(self, x: Point) -> Geometry:
        return PositiveDefiniteGeometry(self._layout())

    def _from_gaussian(self, gaussian: Array) -> Array:
        n = self._shape[0]
        return self._nearest(np.eye(n) + gaussian @ adjoint(gaussian) / (4 * n), "The random point")

    def _is_definite(self, x: Array) -> bool:
        """Ask the solver's own factorisation, since another could round the other way."""
        stack, one = x.reshape(-1, *self._shape), self._compiled_geometry(x)
        try:
            TangentSpace(
                ProductGeometry(stacked(one.layout, len(stack)), [one] * len(stack)), stack
            )
        except ValueError:
            return False
        return True

    def _off_edge(self, x: Array) -> Array:
        hermitian = x / 2 + adjoint(x) / 2
        if self._is_definite(hermitian):
            return x
        values = np.linalg.eigvalsh(hermitian)
        floor = EIGENVALUE_FLOOR * np.abs(values).sum(-1) + SMALLEST
        rise = np.where(np.abs(values[..., 0]) < floor, floor - values[..., 0], 0)
        return x + rise[..., None, None] * np.eye(self._shape[0])

    def _nearest(self, x: Array, name: str) -> Array:
        x = x / 2 + adjoint(x) / 2
        if not self._is_definite(x):
            raise ValueError(f"{name} is not positive definite.")
        return x

    def _exp(self, x: Array, u: Array) -> Array:
        return geodesics.exp(x, u)

    def _log(self, x: Array, y: Array) -> Array:
        return geodesics.log(x, y)

    def _dist(self, x: Array, y: Array) -> Array:
        return geodesics.distance(x, y)

    def _lift(self) -> Lift | None:
        base = Euclidean(*self._shape, dtype=complex if self._is_complex else float)
        return GramLift(base) if self._has_our_geometry() else None


class GramLift(Lift):
    """X = YYᴴ, with Y square."""

    def up(self, x: Point) -> Point:
        values, vectors = np.linalg.eigh(x)
        # A column of zeros would have no gradient, and could never grow.
        return vectors * np.sqrt(np.maximum(values, EPSILON * values[..., -1:]))[..., None, :]

    def down(self, y: Point, margin: float = 1.0) -> Point:
        with np.errstate(all="ignore"):
            half = y @ adjoint(y) / 2
            x = half + adjoint(half)
            diagonal = np.einsum("...ii->...i", x)
            trace = diagonal.real.sum(-1, keepdims=True)
            diagonal += margin * (EIGENVALUE_FLOOR * trace + SMALLEST)
        return x

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        with np.errstate(all="ignore"):
            if is_riemannian:
                return np.linalg.solve(x, (g + adjoint(g)) @ np.linalg.solve(x, y))
            return (g + adjoint(g)) @ y

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        left, sizes, right = np.linalg.svd(y)
        left_adjoint, right_adjoint = adjoint(left), adjoint(right)
        with np.errstate(all="ignore"):
            slopes = np.linalg.norm(gradient @ right_adjoint, axis=-2)
            damped = damping(slopes, np.maximum(sizes, EPSILON * sizes[..., :1]), step)
            # In the singular bases the metric is 2(σᵢ² + σⱼ²), and f's gradient acts on rows.
            metric = 2 * sizes * sizes
            weights = (metric + damped)[..., :, None] + metric[..., None, :]
        inverse = invert_weights(weights, (-2, -1))
        return lambda v: left @ (inverse * (left_adjoint @ v @ right_adjoint)) @ right

    def room(self, x: Point) -> float:
        values = np.linalg.eigvalsh(x)
        return least_room(values[..., 0] / np.maximum(values[..., -1], 1))
