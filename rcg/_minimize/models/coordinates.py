"""Coordinates for the tangent space at a point. All vectors are flat.

A *piece* is a set of entries that the manifold couples to no others: one rotation of a power, or
one entry of Euclidean space. Small pieces get a basis each. With a large one, a tangent vector is
its own coordinates.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import EPSILON, Array
from rcg._minimize.models.bases import factorise_pieces, solve_triangles
from rcg._minimize.vectors import dot
from rcg._points import leaves
from rcg.manifolds._geometry import Geometry, TangentSpace
from rcg.manifolds._layout import ArrayLayout

SMALL_PIECE = 36  # a larger one makes each sparse row that touches it too long
SMALL_MANIFOLD = 400  # up to here, one dense block costs less than iterating would


def starts_of(counts: Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)


def ranges(firsts: Array, counts: Array) -> Array:
    """Join range(first, first + count) for each pair."""
    starts = starts_of(counts)
    return (np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)).astype(np.int32)


class Pieces:
    """What the coordinates at all points share. `x` is any one."""

    def __init__(self, geometry: Geometry, x: Array, may_have_bases: bool = True) -> None:
        self.geometry, self.layout = geometry, ArrayLayout((geometry.size,))
        self.of_entry = geometry.pieces()
        self.sizes = np.bincount(self.of_entry)
        largest = int(self.sizes.max())
        self.is_euclidean = type(geometry) is Geometry
        self.has_bases = largest <= SMALL_PIECE or geometry.size <= SMALL_MANIFOLD
        self.has_bases &= may_have_bases and not self.is_euclidean
        self.dimensions = self.sizes
        if self.has_bases:
            self.members = np.argsort(self.of_entry, kind="stable").astype(np.int32)
            self.member_starts = starts_of(self.sizes)
            ranks = np.empty(geometry.size, np.intp)
            ranks[self.members] = ranges(np.zeros_like(self.sizes), self.sizes)
            self.units = (ranks == np.arange(largest)[:, None]).astype(float)
            space = self.space(x)
            diagonal = sum(unit * space.projection(unit) for unit in self.units)
            self.dimensions = np.bincount(self.of_entry, diagonal).round().astype(np.intp)
        self.coordinate_starts = starts_of(self.dimensions)
        self.size = int(self.coordinate_starts[-1])
        self.of_coordinate = self.of_entry
        if self.has_bases:
            self.of_coordinate = np.repeat(np.arange(len(self.sizes)), self.dimensions)
            widths = self.dimensions[self.of_entry]
            self.row_starts = starts_of(widths)
            self.columns = ranges(self.coordinate_starts[self.of_entry], widths)
            self.pivots = np.full(self.size, -1, np.int32)

    def space(self, x: Array) -> TangentSpace:
        return TangentSpace(self.geometry, x, self.layout)

    def at(self, x: Array) -> "Coordinates":
        if self.is_euclidean:
            return Cartesian(self, x)
        return Bases(self, x) if self.has_bases else Ambient(self, x)

    def averaged(self, numbers: Array) -> Array:
        """One number for each coordinate, made equal within a piece, whose basis is arbitrary."""
        if self.is_euclidean:
            return numbers
        totals = np.bincount(self.of_coordinate, numbers, len(self.sizes))
        return (totals / np.maximum(self.dimensions, 1))[self.of_coordinate]

    @cached_property
    def scatter(self) -> Array:
        """A factor for each entry, with mean square 1 and signs in no pattern."""
        return np.sqrt(2) * np.sin(np.arange(1, self.geometry.size + 1.0) ** 2)

    @cached_property
    def is_free_entry(self) -> Array:
        """For each coordinate, whether it is an entry of Euclidean space."""
        return (self.sizes[self.of_coordinate] == 1) & self.geometry.has_plain_metric

    @cached_property
    def public_order(self) -> Array | None:
        """Where each entry of the caller's flat point lies in ours, unless the two agree."""
        places = np.arange(self.geometry.size, dtype=float)
        parts = leaves(self.geometry.layout.unflatten(places))
        order = np.concatenate([part.ravel().view(float) for part in parts])
        return None if np.array_equal(order, places) else order.astype(np.intp)


class Coordinates(ABC):
    """A map B from coordinates onto the tangent space at `x`."""

    is_orthonormal = True  # B is a matrix, and `inner` is the dot product

    def __init__(self, pieces: Pieces, x: Array) -> None:
        self.pieces, self.x, self.size = pieces, x, pieces.size

    @cached_property
    def space(self) -> TangentSpace:
        return self.pieces.space(self.x)

    def to_tangent(self, c: Array) -> Array:
        return c

    def of_tangent(self, v: Array) -> Array:
        return v

    @abstractmethod
    def of_gradient(self, g: Array) -> Array:
        """The coordinates of the Riemannian gradient, from the Euclidean one."""

    def inner(self, a: Array, b: Array) -> float:
        return dot(a, b)

    def confined(self, c: Array) -> Array:
        """The part of any array of numbers that stands for a tangent vector."""
        return c

    def moved(self, c: Array) -> Array | None:
        """R(Bc), unless that is too far."""
        try:
            return self.space.retraction(self.to_tangent(c))
        except ValueError:
            return None

    @abstractmethod
    def extents(self) -> Array:
        """For each coordinate, the step that would change its piece by that piece's own size."""

    def turning(self, c: Array, g: Array) -> Array:
        """What the manifold adds to a Hessian's product, for the Euclidean gradient g.

        It is the rate at which the Riemannian gradient changes along c while g stays fixed.
        """
        if not 0 < (speed := np.max(np.abs(c) / self.turning_lengths)) < np.inf:
            return np.zeros_like(c)
        step = EPSILON ** (1 / 3) / speed
        ahead, behind = (self.moved(t * c) for t in (step, -step))
        if ahead is None or behind is None:
            return np.full_like(c, np.nan)
        change = self.pieces.space(ahead).gradient(g) - self.pieces.space(behind).gradient(g)
        return self.of_tangent(self.space.projection(change)) / (2 * step)

    @cached_property
    def turning_lengths(self) -> Array:
        extents, is_curved = self.extents(), self.pieces.sizes[self.pieces.of_coordinate] > 1
        return np.where(is_curved & (extents > 0), np.minimum(extents, np.sqrt(extents)), 1.0)


class Cartesian(Coordinates):
    """Euclidean space, where B = I."""

    def of_gradient(self, g: Array) -> Array:
        return g

    def extents(self) -> Array:
        return np.abs(self.x)


class Bases(Coordinates):
    """B is block diagonal, with columns that are orthonormal in the metric.

    They span what the geometry takes for tangent. For factors, that includes flat directions.
    """

    @cached_property
    def factor(self) -> tuple[Any, Array]:
        """B, and the rows in which it is triangular."""
        pieces = self.pieces
        images = np.array([self.space.gradient(unit) for unit in pieces.units])
        blocks = pieces.members, pieces.member_starts, pieces.coordinate_starts, pieces.row_starts
        parts = factorise_pieces(images, *blocks, pieces.pivots), pieces.columns, pieces.row_starts
        return sp.csr_array(parts, (len(self.x), self.size)), pieces.members[pieces.pivots]

    @property
    def matrix(self) -> Any:
        return self.factor[0]

    @property
    def pivot_rows(self) -> Array:
        return self.factor[1]

    @cached_property
    def transpose(self) -> Any:
        return self.matrix.T

    def to_tangent(self, c: Array) -> Array:
        return self.matrix @ c

    def of_tangent(self, v: Array) -> Array:
        starts = self.pieces.row_starts, self.pieces.coordinate_starts
        return solve_triangles(self.matrix.data, *starts, self.pivot_rows, v)

    def of_gradient(self, g: Array) -> Array:
        return self.transpose @ g

    def extents(self) -> Array:
        pieces = self.pieces
        norms: Array = np.bincount(pieces.of_entry, self.x**2)[pieces.of_coordinate]
        if not pieces.geometry.has_plain_metric:
            speeds = np.bincount(pieces.columns, self.matrix.data**2, self.size)
            norms = norms / np.where(speeds > 0, speeds, np.inf)
        return np.sqrt(norms)

    def blocks(self, columns: list[Array]) -> Any:
        """The block diagonal matrix in which each piece's j-th column is its part of columns[j]."""
        pieces = self.pieces
        widths = pieces.dimensions[pieces.of_coordinate]
        rows, within = np.repeat(np.arange(self.size), widths), ranges(0 * widths, widths)
        indices = within + pieces.coordinate_starts[pieces.of_coordinate[rows]]
        values = np.array(columns).reshape(len(columns), self.size)[within, rows]
        return sp.csr_array((values, indices, starts_of(widths)), (self.size, self.size))

    def axes(self) -> list[Array]:
        """The j-th holds a 1 in the j-th coordinate of every piece."""
        pieces = self.pieces
        within = np.arange(self.size) - pieces.coordinate_starts[pieces.of_coordinate]
        return [(within == j).astype(float) for j in range(pieces.dimensions.max())]

    def left_inverse(self) -> Any:
        """The matrix that `of_tangent` applies."""
        pieces, columns = self.pieces, []
        for axis in self.axes():
            unit = np.zeros(len(self.x))
            unit[self.pivot_rows[axis > 0]] = 1
            columns.append(self.of_tangent(unit))
        inverse = self.blocks(columns)
        parts = inverse.data, self.pivot_rows[inverse.indices], inverse.indptr
        return sp.csr_array(parts, (self.size, pieces.geometry.size))


class Ambient(Coordinates):
    """Tangent vectors as they are, with the manifold's inner product."""

    is_orthonormal = False

    def of_gradient(self, g: Array) -> Array:
        return self.space.gradient(g)

    def inner(self, a: Array, b: Array) -> float:
        return self.space.inner_product(a, b)

    def confined(self, c: Array) -> Array:
        return self.space.projection(c)

    def extents(self) -> Array:
        return np.sqrt(self.pieces.averaged(self.x**2))
