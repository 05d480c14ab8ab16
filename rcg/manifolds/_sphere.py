"""Arrays and columns of unit norm."""

import numpy as np
from numpy.typing import DTypeLike

from rcg._arrays import Array
from rcg._points import Point
from rcg.manifolds._built_in import ArrayManifold, Compiled, as_shape, as_size
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._sphere_geometry import ObliqueGeometry, SphereGeometry


class Sphere(Compiled, ArrayManifold):
    """Arrays of unit Euclidean (Frobenius) norm.

    The metric is the Euclidean one, and the retraction is (x + u)/‖x + u‖.

    Parameters
    ----------
    *shape : int
        The shape of a point.
    dtype : {float, complex}, optional
        The type of the entries.

    Examples
    --------
    >>> from rcg.manifolds import Sphere
    >>> Sphere(2).retraction([1, 0], [0, 0.75])
    array([0.8, 0.6])
    """

    def __init__(self, *shape: int, dtype: DTypeLike = float) -> None:
        shape = as_shape(shape)
        self.dim = self._describe(shape, shape, dtype) - 1

    def _compiled_geometry(self, x: Point) -> Geometry:
        return SphereGeometry(self._layout())

    def _nearest(self, x: Array, name: str) -> Array:
        return normalise(x, None, f"{name} is zero")


class Oblique(Compiled, ArrayManifold):
    """Matrices whose columns have unit norm: n points on the sphere in m dimensions.

    The metric is the Euclidean one, and the retraction normalises each column of X + U.

    Parameters
    ----------
    m, n : int
        The numbers of rows and of columns.
    dtype : {float, complex}, optional
        The type of the entries.

    Examples
    --------
    >>> import numpy as np
    >>> from rcg.manifolds import Oblique
    >>> np.linalg.norm(Oblique(3, 4).random_point(rng=0), axis=0)
    array([1., 1., 1., 1.])
    """

    def __init__(self, m: int, n: int, *, dtype: DTypeLike = float) -> None:
        m, n = as_size("m", m), as_size("n", n)
        self.dim = self._describe((m, n), (m, n), dtype) - n

    def _compiled_geometry(self, x: Point) -> Geometry:
        return ObliqueGeometry(self._layout())

    def _nearest(self, x: Array, name: str) -> Array:
        return normalise(x, 0, f"A column of {name} is zero")


def normalise(x: Array, axis: int | None, complaint: str) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        squares = (x.conj() * x).real.sum(axis)
    if not (squares.min() > 1e-280 and squares.max() < 1e280):
        largest = np.abs(x).max(axis)
        if not largest.all():
            raise ValueError(f"{complaint}, so it has no nearest point of unit norm.")
        root = np.sqrt(largest)  # complex division by a subnormal number overflows
        return normalise(x / root / root, axis, complaint)
    return x / np.sqrt(squares)
