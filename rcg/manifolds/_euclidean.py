"""Euclidean space, with the Euclidean metric and the retraction x + u."""

from numpy.typing import DTypeLike

from rcg._arrays import Array
from rcg._points import Point
from rcg.manifolds._built_in import BuiltIn, as_shape
from rcg.manifolds._geometry import Geometry


class Euclidean(BuiltIn):
    """All arrays of one shape: unconstrained optimisation.

    Parameters
    ----------
    *shape : int
        The shape of a point.
    dtype : {float, complex}, optional
        The type of the entries.

    Examples
    --------
    >>> from rcg.manifolds import Euclidean
    >>> Euclidean(2, 3).dim, Euclidean(2, 3, dtype=complex).dim
    (6, 12)
    """

    def __init__(self, *shape: int, dtype: DTypeLike = float) -> None:
        shape = as_shape(shape)
        self.dim = self._describe(shape, shape, dtype)

    def _compiled_geometry(self, x: Point) -> Geometry:
        return Geometry(self._layout())

    def _exp(self, x: Array, u: Array) -> Array:
        return x + u

    def _log(self, x: Array, y: Array) -> Array:
        return y - x
