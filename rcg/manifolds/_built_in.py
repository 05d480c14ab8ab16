"""What rcg's own manifolds share: checked sizes, printing, pickling and compiled methods."""

import operator
from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from rcg import _points as points
from rcg._arrays import Array, read_array
from rcg._points import Point, Seed
from rcg.manifolds._base import Manifold, read_finite
from rcg.manifolds._geometry import Geometry, TangentSpace
from rcg.manifolds._interpreted_geometry import InterpretedGeometry
from rcg.manifolds._layout import ArrayLayout, Layout, checked_size

SOLVER_METHODS = (
    "inner_product",
    "projection",
    "euclidean_to_riemannian_gradient",
    "retraction",
    "differentiated_retraction",
)


class BuiltIn(Manifold):
    """A manifold with a compiled geometry, which its constructor's arguments describe in full.

    The defaults are for points that are single arrays.
    """

    _arguments: tuple[Any, ...]
    _shape: tuple[int, ...]
    _is_one_array = True
    _is_lenient = False  # its methods let NaN pass, and do not call a subclass's projection
    _is_complex = False
    _is_always_complex = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "retraction" in vars(cls) and "differentiated_retraction" not in vars(cls):
            # The inherited derivative belongs to another retraction.
            cls.differentiated_retraction = Manifold.differentiated_retraction  # type: ignore[method-assign]

    def _is_built_in(self) -> bool:
        return type(self).__module__ == "rcg.manifolds"

    def _built_in_class(self) -> type:
        return next(cls for cls in type(self).__mro__ if cls.__module__ == "rcg.manifolds")

    def _has_our_geometry(self) -> bool:
        """Tell whether no subclass or instance has replaced a method that the solver calls."""
        if self._is_built_in() and vars(self).keys().isdisjoint(SOLVER_METHODS):
            return True
        ours = self._built_in_class()
        return all(self._inherits(method, ours) for method in SOLVER_METHODS)

    def _needs_dtype(self) -> bool:
        return self._is_complex and not self._is_always_complex

    def _keywords(self) -> dict[str, Any]:
        """Return the constructor's keywords that differ from their defaults, but for dtype."""
        return {}

    def __repr__(self) -> str:
        words = [*map(repr, self._arguments), *["dtype=complex"] * self._needs_dtype()]
        words += [f"{name}={brief(value)}" for name, value in self._keywords().items()]
        return f"{type(self).__name__}({', '.join(words)})"

    def __reduce_ex__(self, protocol: Any) -> Any:
        if not self._is_built_in():
            return super().__reduce_ex__(protocol)
        build: Any = type(self)
        keywords = self._keywords() | ({"dtype": complex} if self._needs_dtype() else {})
        return partial(build, **keywords) if keywords else build, self._arguments

    def _describe(
        self, arguments: tuple[int, ...], shape: tuple[int, ...], dtype: DTypeLike = float
    ) -> int:
        """Record the sizes and the type. Return how many real numbers a point holds."""
        if np.dtype(dtype) not in (float, complex):
            raise ValueError(f"dtype must be float or complex, not {np.dtype(dtype)}.")
        self._arguments, self._shape = arguments, shape
        self._is_complex = np.dtype(dtype).kind == "c"
        return self._layout().size

    def _layout(self) -> Layout:
        return ArrayLayout(self._shape, self._is_complex)

    def _size(self) -> int:
        return self._layout().size

    def _gaussian(self, rng: Seed) -> Array:
        return points.gaussian(self._shape, self._is_complex, np.random.default_rng(rng))

    def random_point(self, rng: Seed = None) -> Point:
        return self._nearest(self._gaussian(rng), "The random point")

    def _place(self, x: Point, name: str) -> Point:
        array = read_array(x, name)
        if array.squeeze().shape == tuple(size for size in self._shape if size != 1):
            array = array.reshape(self._shape)  # a column for a vector, say
        return self._nearest(read_finite(self._layout(), array, name), name)

    def _holds_all(self, stack: Array) -> bool:
        """Tell at once if `_place` would leave each point of a stack as it is. False if unsure."""
        return False

    def _nearest(self, x: Array, name: str) -> Array:
        """Return the point nearest to a finite array, or raise ValueError if there is not one."""
        return x

    @abstractmethod
    def _compiled_geometry(self, x: Point) -> Geometry:
        """Return a new compiled geometry, for points in the form of `x`."""

    def _geometry(self, x: Point) -> Geometry:
        compiled = self._compiled_geometry(x)
        if self._has_our_geometry():
            return compiled
        is_plain = compiled.has_plain_metric and self._inherits(
            "inner_product", self._built_in_class()
        )
        return InterpretedGeometry(compiled.layout, self, is_plain)

    def _at(self, x: Point) -> TangentSpace:
        return TangentSpace(self._compiled_geometry(x), x)

    def inner_product(self, x: Point, u: Point, v: Point) -> float:
        return self._at(x).inner_product(u, v)

    def projection(self, x: Point, v: Point) -> Point:
        return self._at(x).projection(v)

    def euclidean_to_riemannian_gradient(self, x: Point, g: Point) -> Point:
        gradient = self._at(x).gradient(g)
        return self.projection(x, gradient) if self._is_narrowed() else gradient

    def retraction(self, x: Point, u: Point) -> Point:
        return self._at(x).retraction(u)

    def differentiated_retraction(self, x: Point, u: Point, v: Point) -> Point:
        velocity = self._at(x).differentiated_retraction(u, v)
        if not self._is_narrowed():
            return velocity
        return self.projection(self.retraction(x, u), velocity)

    def _is_narrowed(self) -> bool:
        """Tell whether a subclass has a smaller tangent space than the compiled geometry's."""
        return not (self._is_lenient or self._inherits("projection", BuiltIn))


def brief(value: Any) -> str:
    shape = getattr(value, "shape", ())
    return f"<{'x'.join(map(str, shape))} {type(value).__name__}>" if shape else repr(value)


def as_size(name: str, value: Any) -> int:
    try:
        size = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}.") from None
    if size < 1:
        raise ValueError(f"{name} must be at least 1, not {size}.")
    return checked_size(size)


def as_shape(sizes: tuple[Any, ...]) -> tuple[int, ...]:
    """Accept ``(2, 3)`` as well as ``((2, 3),)``."""
    if len(sizes) == 1 and isinstance(sizes[0], tuple | list):
        sizes = tuple(sizes[0])
    if not sizes:
        raise TypeError("The shape needs at least one size.")
    return tuple(as_size("Each size of the shape", size) for size in sizes)
