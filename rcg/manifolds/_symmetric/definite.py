"""Positive definite matrices."""

import numpy as np
from numpy.typing import DTypeLike

from rcg._arrays import EPSILON, Array
from rcg._points import Point, Seed
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._euclidean import Euclidean
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._lift import (
    SMALLEST,
    Lift,
    Preconditioner,
    adjoint,
    damping,
    invert_weights,
    least_room,
)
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

    def random_point(self, rng: Seed = None) -> Point:
        root, n = self._gaussian(rng), self._shape[0]
        return self._nearest(np.eye(n) + root @ root.conj().T / (4 * n), "The random point")

    def _nearest(self, x: Array, name: str) -> Array:
        x = x / 2 + x.conj().T / 2
        try:
            self._at(x)
        except ValueError:
            raise ValueError(f"{name} is not positive definite.") from None
        return x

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
