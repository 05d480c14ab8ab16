"""Products of manifolds. Their metric is the sum of their factors' metrics."""

import copy
import operator
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from rcg import _points as points
from rcg._points import Point, Seed
from rcg.manifolds._base import Manifold, check_is_manifold
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import TupleLayout, checked_size, stacked
from rcg.manifolds._lift import (
    Lift,
    Preconditioner,
)
from rcg.manifolds._products.geometry import ProductGeometry


class Composite(BuiltIn):
    """A manifold whose points split into one point of each factor."""

    _is_one_array = False

    @abstractmethod
    def _factors(self) -> tuple[Manifold, ...]: ...

    @abstractmethod
    def _split(self, x: Point, name: str) -> Any: ...

    @abstractmethod
    def _join(self, parts: list[Point]) -> Point: ...

    @cached_property
    def dim(self) -> int:
        return sum(factor.dim for factor in self._factors())

    def projection(self, x: Point, v: Point) -> Point:
        # A factor's own method may narrow the tangent space of its compiled geometry.
        calls = zip(self._factors(), self._split(x, "x"), self._split(v, "v"), strict=True)
        return self._join([factor.projection(point, vector) for factor, point, vector in calls])

    def random_point(self, rng: Seed = None) -> Point:
        rng = np.random.default_rng(rng)
        return self._join([factor.random_point(rng) for factor in self._factors()])

    def _equivalent(self, x: Point, rng: np.random.Generator) -> Point:
        parts = self._split(x, "x")
        pairs = zip(self._factors(), parts, strict=True)
        others = [factor._equivalent(part, rng) for factor, part in pairs]
        return x if all(map(operator.is_, parts, others)) else self._join(others)

    def _mirrors(self, x: Point) -> Iterator[Point]:
        if not self._has_our_geometry():
            return
        parts = self._split(x, "x")
        for index, factor in enumerate(self._factors()):
            for mirror in factor._mirrors(parts[index]):
                yield self._join([*parts[:index], mirror, *parts[index + 1 :]])

    def _place(self, x: Point, name: str) -> Point:
        pairs = enumerate(zip(self._factors(), self._split(x, name), strict=True))
        return self._join([factor._place(part, f"{name}[{i}]") for i, (factor, part) in pairs])


class Product(Composite):
    """Tuples that hold one point of each manifold. Gradients are tuples too.

    Parameters
    ----------
    *manifolds : Manifold
        The factors.

    Examples
    --------
    >>> from rcg.manifolds import Euclidean, Product, SpecialOrthogonal
    >>> poses = Product(SpecialOrthogonal(3), Euclidean(3))
    >>> rotation, translation = poses.random_point(rng=0)
    >>> poses.dim
    6
    """

    def __init__(self, *manifolds: Manifold) -> None:
        if len(manifolds) == 1 and isinstance(manifolds[0], list | tuple):
            manifolds = tuple(manifolds[0])
        if not manifolds:
            raise ValueError("A product needs at least one manifold.")
        for manifold in manifolds:
            check_is_manifold(manifold, "Each factor")
        self._arguments: tuple[Any, ...] = manifolds

    def _factors(self) -> tuple[Manifold, ...]:
        return self._arguments

    def _size(self) -> int:
        return sum(factor._size() for factor in self._factors())

    def _split(self, x: Point, name: str) -> Any:
        return points.split(x, len(self._factors()), name)

    def _join(self, parts: list[Point]) -> Point:
        return tuple(parts)

    def _compiled_geometry(self, x: Point) -> Geometry:
        pairs = zip(self._factors(), self._split(x, "x"), strict=True)
        parts = [factor._geometry(part) for factor, part in pairs]
        return ProductGeometry(TupleLayout(part.layout for part in parts), parts)

    def _lift(self) -> Lift | None:
        lifts = [factor._lift() for factor in self._factors()]
        if not (any(lifts) and self._has_our_geometry()):
            return None
        pairs = zip(lifts, self._factors(), strict=True)
        return ProductLift([lift or Lift(factor) for lift, factor in pairs])


class Power(Composite):
    """Several points of one manifold, stacked along a first axis.

    If the manifold's points are tuples, each array of the tuple gains that axis.

    Parameters
    ----------
    manifold : Manifold
        The factor.
    k : int
        How many points.

    Examples
    --------
    >>> from rcg.manifolds import Power, SpecialOrthogonal
    >>> Power(SpecialOrthogonal(3), 10).random_point(rng=0).shape
    (10, 3, 3)
    """

    def __init__(self, manifold: Manifold, k: int) -> None:
        check_is_manifold(manifold)
        self._arguments = manifold, as_size("k", k)
        checked_size(self._size())

    def _factors(self) -> tuple[Manifold, ...]:
        return self._arguments[:1] * self._arguments[1]

    def _size(self) -> int:
        return self._arguments[0]._size() * self._arguments[1]

    def _split(self, x: Point, name: str) -> Any:
        return points.unstack(x, self._arguments[1], name)

    def _join(self, parts: list[Point]) -> Point:
        return points.stack(parts)

    def _place(self, x: Point, name: str) -> Point:
        manifold, k = self._arguments
        is_stack = type(x) is np.ndarray and x.shape[:1] == (k,)
        if is_stack and isinstance(manifold, BuiltIn) and manifold._holds_all(x):
            return x.copy()
        return super()._place(x, name)

    def _equivalent(self, x: Point, rng: np.random.Generator) -> Point:
        if type(self._arguments[0])._equivalent is Manifold._equivalent:
            return x
        return super()._equivalent(x, rng)

    def _mirrors(self, x: Point) -> Iterator[Point]:
        if type(self._arguments[0])._mirrors is not Manifold._mirrors:
            yield from super()._mirrors(x)

    def _compiled_geometry(self, x: Point) -> Geometry:
        manifold, k = self._arguments
        part = manifold._geometry(self._split(x, "x")[0])
        return ProductGeometry(stacked(part.layout, k), [part] * k)

    def _lift(self) -> Lift | None:
        manifold, k = self._arguments
        lift = manifold._lift()
        if lift is None or not self._has_our_geometry():
            return None
        lift = copy.copy(lift)  # its methods accept the further axis as they are
        lift.base = Power(lift.base, k)
        return lift


class ProductLift(Lift):
    """One lift for each part of a tuple."""

    def __init__(self, lifts: list[Lift]) -> None:
        super().__init__(Product(*(lift.base for lift in lifts)))
        self.lifts = lifts

    def _each(self, *tuples: Point) -> Iterator[Any]:
        return zip(self.lifts, *tuples, strict=True)

    def up(self, x: Point) -> Point:
        return tuple(lift.up(part) for lift, part in self._each(x))

    def twin(self, y: Point) -> Point | None:
        twins = [lift.twin(part) for lift, part in self._each(y)]
        if all(twin is None for twin in twins):
            return None
        return tuple(part if twin is None else twin for twin, part in zip(twins, y, strict=True))

    def factors(self, y: Point) -> Point:
        return tuple(lift.factors(part) for lift, part in self._each(y))

    def balance(self, y: Point) -> Point:
        return tuple(lift.balance(part) for lift, part in self._each(y))

    def down(self, y: Point, margin: float = 1.0) -> Point:
        return tuple(lift.down(part, margin) for lift, part in self._each(y))

    def down_smoothly(self, y: Point) -> Point:
        return tuple(lift.down_smoothly(part) for lift, part in self._each(y))

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        return tuple(lift.pull_back(*parts, is_riemannian) for lift, *parts in self._each(y, x, g))

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        maps = [lift.preconditioner(*parts, step) for lift, *parts in self._each(y, gradient)]
        return lambda v: tuple(apply(part) for apply, part in zip(maps, v, strict=True))

    def room(self, x: Point) -> float:
        return min(lift.room(part) for lift, part in self._each(x))
