"""Positive definite matrices."""

import numpy as np
from numpy.typing import DTypeLike

from rcg._arrays import Array
from rcg._points import Point, Seed
from rcg.manifolds._built_in import ArrayManifold, Compiled, as_size
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._symmetric_geometry import PositiveDefiniteGeometry


class PositiveDefinite(Compiled, ArrayManifold):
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
