"""Arrays, columns and entries of unit norm."""

from numbers import Real
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, DTypeLike

from rcg._arrays import EPSILON, Array, read_array
from rcg._points import Point
from rcg.manifolds._built_in import BuiltIn, as_shape, as_size
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._spheres import geodesics
from rcg.manifolds._spheres.geodesics import as_rows, by_columns, from_rows
from rcg.manifolds._spheres.geometry import (
    ObliqueGeometry,
    SphereGeometry,
    SubsphereGeometry,
    UnitRowsGeometry,
)

LARGEST_RADIUS = 1e100  # its square, and that of its inverse, leave room for a cost's own scale


class Sphere(BuiltIn):
    """Arrays of one Euclidean (Frobenius) norm, by default 1.

    The metric is the Euclidean one, and the retraction is radius·(x + u)/‖x + u‖ (Absil, Mahony
    and Sepulchre, 2008).

    Parameters
    ----------
    *shape : int
        The shape of a point.
    dtype : {float, complex}, optional
        The type of the entries.
    radius : float, optional
        The norm of a point.
    orthogonal_to : array_like, optional
        A vector, or a matrix U whose columns may be dependent. Points are vectors with Uᴴx = 0.

    Examples
    --------
    >>> from rcg.manifolds import Sphere
    >>> Sphere(2).retraction([1, 0], [0, 0.75])
    array([0.8, 0.6])
    """

    _radius = 1.0
    _orthogonal_to: Array | None = None
    _normals: Array

    def __init__(
        self,
        *shape: int,
        dtype: DTypeLike = float,
        radius: float = 1.0,
        orthogonal_to: ArrayLike | None = None,
    ) -> None:
        shape = as_shape(shape)
        self.dim = self._describe(shape, shape, dtype) - 1
        if not isinstance(radius, Real):
            raise TypeError(f"radius must be a real number, not {radius!r}.")
        self._radius = float(radius)
        if not 1 / LARGEST_RADIUS <= self._radius <= LARGEST_RADIUS:
            raise ValueError(f"radius must be positive, from 1e-100 to 1e100, not {radius}.")
        if orthogonal_to is not None:
            self._orthogonal_to = read_normals(orthogonal_to, shape, self._is_complex)
            self._normals = real_basis(self._orthogonal_to)
            self.dim -= len(self._normals)
            if self.dim < 0:
                raise ValueError("orthogonal_to spans the whole space, so no point is left.")

    def _keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = {} if self._radius == 1 else {"radius": self._radius}
        if self._orthogonal_to is not None:
            keywords["orthogonal_to"] = self._orthogonal_to
        return keywords

    def _compiled_geometry(self, x: Point) -> Geometry:
        if self._orthogonal_to is None:
            return SphereGeometry(self._layout(), self._radius)
        return SubsphereGeometry(self._layout(), self._radius, self._normals)

    def _nearest(self, x: Array, name: str) -> Array:
        rows = as_rows(
            normalise(x, tuple(range(-len(self._shape), 0)), f"{name} is zero"), len(self._shape)
        )
        if self._orthogonal_to is not None:
            for _ in range(2):  # the second pass removes the rounding of the first
                rows = rows - rows @ self._normals.T @ self._normals
            norms = np.linalg.norm(rows, axis=-1, keepdims=True)
            if not norms.min() > 4 * self._shape[0] * EPSILON:
                raise ValueError(f"{name} is in the span of orthogonal_to, so no point is nearest.")
            rows = rows / norms
        return self._radius * from_rows(rows, x)

    def _unit_rows(self, x: Array) -> Array:
        return as_rows(x, len(self._shape)) / self._radius

    def _exp(self, x: Array, u: Array) -> Array:
        return self._radius * from_rows(geodesics.exp(self._unit_rows(x), self._unit_rows(u)), x)

    def _log(self, x: Array, y: Array) -> Array:
        normals = None if self._orthogonal_to is None else self._normals
        rows = geodesics.log(self._unit_rows(x), self._unit_rows(y), normals)
        return self._radius * from_rows(rows, x)


class Oblique(BuiltIn):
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
        return normalise(x, -2, f"A column of {name} is zero")

    def _exp(self, x: Array, u: Array) -> Array:
        return by_columns(geodesics.exp, x, u)

    def _log(self, x: Array, y: Array) -> Array:
        return by_columns(geodesics.log, x, y)


class UnitModulus(BuiltIn):
    """Complex arrays whose entries all have modulus 1: phases.

    The metric is the Euclidean one, and the retraction is (x + u)/abs(x + u), entry by entry
    (Boumal, 2016). The gradient is ∂f/∂Re + i·∂f/∂Im.

    Parameters
    ----------
    *shape : int
        The shape of a point.

    Examples
    --------
    >>> from rcg.manifolds import UnitModulus
    >>> UnitModulus(1).retraction([1], [0.75j])
    array([0.8+0.6j])
    """

    _is_always_complex = True

    def __init__(self, *shape: int) -> None:
        shape = as_shape(shape)
        self.dim = self._describe(shape, shape, complex) // 2

    def _compiled_geometry(self, x: Point) -> Geometry:
        return UnitRowsGeometry(self._layout(), 2)

    def _nearest(self, x: Array, name: str) -> Array:
        return normalise(x[None], 0, f"An entry of {name} is zero")[0]

    def _exp(self, x: Array, u: Array) -> Array:
        return from_rows(geodesics.exp(as_rows(x, 0), as_rows(u, 0)), x)

    def _log(self, x: Array, y: Array) -> Array:
        return from_rows(geodesics.log(as_rows(x, 0), as_rows(y, 0)), x)


def read_normals(value: ArrayLike, shape: tuple[int, ...], is_complex: bool) -> Array:
    columns = read_array(value, "orthogonal_to")
    if len(shape) != 1:
        raise ValueError(f"orthogonal_to needs points that are vectors, not of shape {shape}.")
    if columns.shape[:1] != shape or columns.ndim > 2:
        raise ValueError(
            f"orthogonal_to must have {shape[0]} rows, but its shape is {columns.shape}."
        )
    if np.iscomplexobj(columns) and not is_complex:
        raise TypeError("orthogonal_to is complex, so the manifold needs dtype=complex.")
    if not np.isfinite(columns).all():
        raise ValueError("orthogonal_to holds NaN or infinity.")
    return (columns if columns.ndim == 2 else columns[:, None]).astype(
        complex if is_complex else float
    )


def real_basis(columns: Array) -> Array:
    """Return orthonormal real rows that span the columns, with complex numbers as pairs."""
    columns = columns[:, columns.any(0)]
    rows = scipy.linalg.orth(normalise(columns, 0, "")).T if columns.size else columns.T
    if np.iscomplexobj(rows):
        rows = np.vstack([rows, 1j * rows])
    return np.ascontiguousarray(rows).view(float)


def normalise(x: Array, axis: int | tuple[int, ...], complaint: str) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        squares = (x.conj() * x).real.sum(axis, keepdims=True)
    if not (squares.min() > 1e-280 and squares.max() < 1e280):
        largest = np.abs(x).max(axis, keepdims=True)
        if not largest.all():
            raise ValueError(f"{complaint}, so it has no nearest point of unit norm.")
        root = np.sqrt(largest)  # complex division by a subnormal number overflows
        return normalise(x / root / root, axis, complaint)
    return x / np.sqrt(squares)
