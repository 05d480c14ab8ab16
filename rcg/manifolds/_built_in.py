"""What rcg's own manifolds share: checked sizes, printing, pickling and compiled methods.

To add a manifold:

1. Subclass `BuiltIn` in its family's folder, as _spheres/ does. Open with the set, the metric and
   the retraction. Give the exact differentiated retraction: the convergence proof needs it.
2. Export it from __init__.py, add it to docs/manifolds.md, and run docs/write_reference.py.
3. In tests/manifold_support.py, add an instance to `MANIFOLDS` and the set's definition to
   `assert_on_manifold`. The contract suite and the invariants of the method then run on it.
4. Write a `Geometry` beside it and return that from `_compiled_geometry`. Write `_nearest`, and
   `_exp` and `_log` if they have closed forms. These take leading axes, which is how a `Power`
   avoids a loop over its factors.
5. If the metric degenerates at an edge, return a `Lift` from `_lift`. Add a family of problems to
   benchmarks/problems/cost_constrained.py.
"""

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
from rcg.manifolds._mistakes import brief, with_clear_errors
from rcg.manifolds._stacks import lengths

SOLVER_METHODS = (
    "inner_product",
    "projection",
    "euclidean_to_riemannian_gradient",
    "retraction",
    "differentiated_retraction",
)
METRIC_METHODS = "inner_product", "norm", "projection"
SLACK = 1e-5  # how far a point or tangent vector may be off, relatively: single precision passes


class BuiltIn(Manifold):
    """A manifold with a compiled geometry, which its constructor's arguments describe in full.

    The defaults are for points that are single arrays. `_read`, `_from_normals`, `_from_gaussian`,
    `_off_edge`, `_nearest`, `_exp`, `_log` and `_dist` accept leading axes, so that a power of the
    manifold needs no loop.
    """

    _arguments: tuple[Any, ...]
    _shape: tuple[int, ...]
    _is_one_array = True
    _is_lenient = False  # its methods let NaN pass, and do not call a subclass's projection
    _is_complex = False
    _is_always_complex = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "__init__" in vars(cls) and cls.__module__.startswith("rcg.manifolds."):
            cls.__init__ = with_clear_errors(cls.__init__)  # type: ignore[method-assign]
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

    def _read(self, x: Point, name: str, counts: tuple[int, ...] = ()) -> Point:
        """Return a finite copy of `x`, which has the leading axes `counts`."""
        return read_finite(ArrayLayout((*counts, *self._shape), self._is_complex), x, name)

    def random_point(self, rng: Seed = None) -> Point:
        return self._from_normals(np.random.default_rng(rng).standard_normal(self._size()))

    def _from_normals(self, numbers: Array) -> Point:
        """Return a random point for each row of `_size()` standard normal numbers."""
        if self._is_complex:
            real, imaginary = np.split(numbers, 2, -1)
            numbers = real + 1j * imaginary
        return self._from_gaussian(numbers.reshape(*numbers.shape[:-1], *self._shape).copy())

    def _from_gaussian(self, gaussian: Array) -> Array:
        return self._nearest(gaussian, "The random point")

    def _place(self, x: Point, name: str) -> Point:
        array = read_array(x, name)
        if array.squeeze().shape == tuple(size for size in self._shape if size != 1):
            array = array.reshape(self._shape)  # a column for a vector, say
        return self._nearest(self._off_edge(self._read(array, name)), name)

    def _off_edge(self, x: Point) -> Point:
        """Move a point of the set's edge a rounding error inside, as an answer there would be."""
        return x

    def _nearest(self, x: Point, name: str) -> Point:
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

    def dist(self, x: Point, y: Point) -> float:
        self._require_geodesics("dist")
        with np.errstate(all="ignore"):
            distance = float(self._dist(self._read_point(x, "x"), self._read_point(y, "y")))
        return np.inf if np.isnan(distance) else distance

    def exp(self, x: Point, u: Point) -> Point:
        self._require_geodesics("exp")
        x, u = self._read_point(x, "x"), self._read(u, "u")
        tangent = self._at(x).projection(u)
        require_close(u, tangent, x, "u is not tangent at x. projection(x, u) is the part that is.")
        try:
            with np.errstate(all="ignore"):
                return self._nearest(self._read(self._exp(x, tangent), "The end"), "The end")
        except ValueError as error:
            raise ValueError("u is too long: floating point cannot hold exp(x, u).") from error

    def log(self, x: Point, y: Point) -> Point:
        self._require_geodesics("log")
        with np.errstate(all="ignore"):
            u = self._log(self._read_point(x, "x"), self._read_point(y, "y"))
        if not points.is_finite(u):
            raise ValueError(
                "No tangent vector leads from x to y: they lie in separate components of the "
                "manifold, or too far apart for floating point."
            )
        return u

    def _read_point(self, x: Point, name: str) -> Point:
        x = self._read(x, name)
        nearest = self._nearest(x, name)
        require_close(x, nearest, nearest, f"{name} is not a point of the manifold.")
        return nearest

    def _require_geodesics(self, method: str) -> None:
        if not self._has_closed_form(method):
            raise self._no_closed_form(method)
        for name in METRIC_METHODS:
            if not self._inherits(name, self._built_in_class()):
                raise NotImplementedError(
                    f"{type(self).__name__} replaces {name}, so the {method} of "
                    f"{self._built_in_class().__name__} may not hold for it. Write {method} too."
                )

    def _has_closed_form(self, method: str) -> bool:
        return not self._inherits("_exp" if method == "exp" else "_log", BuiltIn)

    def _no_closed_form(self, method: str) -> NotImplementedError:
        return NotImplementedError(f"No closed form is known for {method} on {self!r}.")

    def _exp(self, x: Point, u: Point) -> Point:
        raise self._no_closed_form("exp")

    def _log(self, x: Point, y: Point) -> Point:
        """Return NaN for points in separate components."""
        raise self._no_closed_form("log")

    def _dist(self, x: Point, y: Point) -> Array:
        return lengths(self._log(x, y), len(self._shape))


def require_close(given: Point, exact: Point, scale: Point, complaint: str) -> None:
    for a, b, c in zip(*map(points.leaves, (given, exact, scale)), strict=True):
        if not np.abs(a - b).max() <= SLACK * max(np.abs(a).max(), np.abs(c).max()):
            raise ValueError(complaint)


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
