"""Products of manifolds. Their metric is the sum of their factors' metrics."""

import copy
import math
import operator
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from rcg import _points as points
from rcg._arrays import Array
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
from rcg.manifolds._stacks import lengths


class Composite(BuiltIn):
    """A manifold whose points split into one point of each factor."""

    _is_one_array = False

    @abstractmethod
    def _factors(self) -> tuple[Manifold, ...]: ...

    @abstractmethod
    def _split(self, x: Point, name: str) -> Any: ...

    @abstractmethod
    def _join(self, parts: list[Point]) -> Point: ...

    def _distinct_factors(self) -> Sequence[Any]:
        return self._factors()

    @abstractmethod
    def _on_stacks(self, method: str, *stacks: Point, **keywords: Any) -> Point:
        """Call a method that accepts leading axes, once for each distinct factor."""

    def _factors_inherit(self, method: str, owner: type) -> bool:
        """Tell whether every factor, at any depth, has the method of `owner`."""
        return all(
            factor._inherits(method, Composite) and factor._factors_inherit(method, owner)
            if isinstance(factor, Composite)
            else factor._inherits(method, owner)
            for factor in self._distinct_factors()
        )

    def _each(self, method: str, x: Point, other: Point, name: str) -> list[Any]:
        """Call a public method of each factor, which may be the user's own."""
        calls = zip(self._factors(), self._split(x, "x"), self._split(other, name), strict=True)
        return [getattr(factor, method)(*arguments) for factor, *arguments in calls]

    @cached_property
    def dim(self) -> int:
        factors = self._distinct_factors()
        return sum(factor.dim for factor in factors) * len(self._factors()) // len(factors)

    def projection(self, x: Point, v: Point) -> Point:
        if self._factors_inherit("projection", BuiltIn):
            return super().projection(x, v)
        # A factor's own method may narrow the tangent space of its compiled geometry.
        return self._join(self._each("projection", x, v, "v"))

    def random_point(self, rng: Seed = None) -> Point:
        if self._factors_inherit("random_point", BuiltIn):
            return super().random_point(rng)
        rng = np.random.default_rng(rng)
        return self._join([factor.random_point(rng) for factor in self._factors()])

    def dist(self, x: Point, y: Point) -> float:
        if self._factors_inherit("dist", BuiltIn):
            return super().dist(x, y)
        super()._require_geodesics("dist")
        return math.hypot(*self._each("dist", x, y, "y"))

    def exp(self, x: Point, u: Point) -> Point:
        if self._factors_inherit("exp", BuiltIn):
            return super().exp(x, u)
        super()._require_geodesics("exp")
        return self._join(self._each("exp", x, u, "u"))

    def log(self, x: Point, y: Point) -> Point:
        if self._factors_inherit("log", BuiltIn):
            return super().log(x, y)
        super()._require_geodesics("log")
        return self._join(self._each("log", x, y, "y"))

    def _require_geodesics(self, method: str) -> None:
        super()._require_geodesics(method)
        for factor in self._distinct_factors():
            factor._require_geodesics(method)

    def _exp(self, x: Point, u: Point) -> Point:
        return self._on_stacks("_exp", x, u)

    def _log(self, x: Point, y: Point) -> Point:
        return self._on_stacks("_log", x, y)

    def _off_edge(self, x: Point) -> Point:
        return self._on_stacks("_off_edge", x)

    def _nearest(self, x: Point, name: str) -> Point:
        return self._on_stacks("_nearest", x, name=name)

    def _equivalent(self, x: Point, rng: np.random.Generator) -> Point:
        if self._factors_inherit("_equivalent", Manifold):
            return x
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
        if self._factors_inherit("_place", BuiltIn):
            # The loop below accepts more forms, and names the factor that is at fault.
            with suppress(TypeError, ValueError):
                return self._nearest(self._off_edge(self._read(x, name)), name)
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
        self._check_form(x, name)
        return points.split(x, len(self._factors()), name)

    def _join(self, parts: list[Point]) -> Point:
        return tuple(parts)

    def _on_stacks(self, method: str, *stacks: Point, **keywords: Any) -> Point:
        calls = zip(self._factors(), *stacks, strict=True)
        return tuple(getattr(factor, method)(*parts, **keywords) for factor, *parts in calls)

    def _read(self, x: Point, name: str, counts: tuple[int, ...] = ()) -> Point:
        parts = self._split(x, name)
        if counts and not isinstance(x, tuple | list):  # its first axis could be either
            raise TypeError(f"{name} must be a tuple of {len(parts)} parts, not an array.")
        pairs = enumerate(zip(self._distinct_factors(), parts, strict=True))
        return tuple(factor._read(part, f"{name}[{i}]", counts) for i, (factor, part) in pairs)

    def _from_normals(self, numbers: Array) -> Point:
        ends = np.cumsum([factor._size() for factor in self._factors()])
        return self._on_stacks("_from_normals", np.split(numbers, ends[:-1], -1))

    def _dist(self, x: Point, y: Point) -> Array:
        return lengths(np.stack(self._on_stacks("_dist", x, y), -1))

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
        self._check_form(x, name)
        return points.unstack(x, self._arguments[1], name)

    def _join(self, parts: list[Point]) -> Point:
        return points.stack(parts)

    def _first(self, x: Point) -> Point:
        self._check_form(x, "x")
        stack = points.read_stack(x, self._arguments[1], "x")
        return points.map_leaves(operator.itemgetter(0), stack)

    def _distinct_factors(self) -> Sequence[Any]:
        return self._arguments[:1]

    def _on_stacks(self, method: str, *stacks: Point, **keywords: Any) -> Point:
        return getattr(self._arguments[0], method)(*stacks, **keywords)

    def _check_form(self, x: Point, name: str) -> None:
        self._arguments[0]._check_form(x, name)

    def _read(self, x: Point, name: str, counts: tuple[int, ...] = ()) -> Point:
        return self._on_stacks("_read", x, name=name, counts=(*counts, self._arguments[1]))

    def _from_normals(self, numbers: Array) -> Point:
        rows = numbers.reshape(*numbers.shape[:-1], self._arguments[1], -1)
        return self._on_stacks("_from_normals", rows)

    def _dist(self, x: Point, y: Point) -> Array:
        return lengths(self._on_stacks("_dist", x, y))

    def _mirrors(self, x: Point) -> Iterator[Point]:
        if next(self._arguments[0]._mirrors(self._first(x)), None) is not None:
            yield from super()._mirrors(x)

    def _compiled_geometry(self, x: Point) -> Geometry:
        manifold, k = self._arguments
        part = manifold._geometry(self._first(x))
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
