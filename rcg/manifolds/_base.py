"""The interface of a manifold, with defaults for a submanifold of Euclidean space."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rcg import _points as points
from rcg._points import Point, Seed
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._interpreted_geometry import InterpretedGeometry
from rcg.manifolds._layout import Layout, layout_of
from rcg.manifolds._lift import Lift
from rcg.manifolds._mistakes import pymanopt_advice


class Manifold(ABC):
    """The base class of every manifold. Subclass it to add your own.

    For a submanifold of Euclidean space, write `projection` and `retraction`; the shape and type
    of a point come from ``x0``. For another metric, also write `inner_product` and
    `euclidean_to_riemannian_gradient`. Points are arrays or tuples of arrays, and tangent vectors
    have the same form. :func:`rcg.check_manifold` tests the result.

    Attributes
    ----------
    dim : int
        The real dimension. The default needs `random_point`.

    Examples
    --------
    >>> import numpy as np
    >>> import rcg
    >>> class Circle(rcg.manifolds.Manifold):
    ...     def projection(self, x, v):
    ...         return v - (x @ v) * x
    ...
    ...     def retraction(self, x, u):
    ...         return (x + u) / np.linalg.norm(x + u)
    >>> rcg.minimize(lambda x: -3 * x[0] - 4 * x[1], [1.0, 0.0], Circle()).x.round(5)
    array([0.6, 0.8])
    """

    _is_one_array = False  # every point is known to be a single array

    @abstractmethod
    def projection(self, x: Point, v: Point) -> Point:
        """Return the part of the ambient vector `v` that is tangent at `x`."""

    @abstractmethod
    def retraction(self, x: Point, u: Point) -> Point:
        """Return the point R_x(u) that the tangent vector `u` leads to from `x`."""

    def differentiated_retraction(self, x: Point, u: Point, v: Point) -> Point:
        """Return DR_x(u)[v], the derivative of R_x(u + tv) at t = 0.

        The default takes a central difference, which costs three retractions.
        """
        speed = points.length(v)
        if speed == 0:
            return points.scale(0.0, v)
        step = 6e-6 * max(points.length(x), points.length(u), 1e-3) / speed
        if not 0 < step < np.inf:
            return points.scale(np.nan, v)
        # Copies, in case the retraction overwrites x or reuses its result.
        ahead, behind, end = (
            points.copy(self.retraction(points.copy(x), points.add(u, t, v)))
            for t in (step, -step, 0.0)
        )
        velocity = points.scale(0.5 / step, points.add(ahead, -1.0, behind))
        if not (points.is_finite(end) and points.is_finite(velocity)):
            return points.scale(np.nan, v)
        return self.projection(end, velocity)

    def inner_product(self, x: Point, u: Point, v: Point) -> float:
        """Return the metric ⟨u, v⟩ at `x`. The default is the Euclidean one."""
        return points.dot(u, v)

    def norm(self, x: Point, u: Point) -> float:
        """Return the length of the tangent vector `u` at `x`."""
        return float(np.sqrt(self.inner_product(x, u, u)))

    def euclidean_to_riemannian_gradient(self, x: Point, g: Point) -> Point:
        """Return the tangent vector whose inner product with every tangent u is g·u."""
        return self.projection(x, g)

    def dist(self, x: Point, y: Point) -> float:
        """Return the length of the shortest path from `x` to `y`, or infinity if there is none.

        Like `exp` and `log`, it is in the manifold's own metric, and raises `NotImplementedError`
        where no closed form is known.
        """
        raise self._no_closed_form("dist")

    def exp(self, x: Point, u: Point) -> Point:
        """Return where the geodesic that leaves `x` with the velocity `u` is after unit time."""
        raise self._no_closed_form("exp")

    def log(self, x: Point, y: Point) -> Point:
        """Return a shortest tangent vector at `x` that `exp` takes to `y`."""
        raise self._no_closed_form("log")

    def _no_closed_form(self, method: str) -> NotImplementedError:
        return NotImplementedError(
            f"{type(self).__name__} does not define {method}. Write that method if you need it: "
            "the solvers do not."
        )

    def random_point(self, rng: Seed = None) -> Point:
        """Return a random point. `rng` is a seed or a `numpy.random.Generator`."""
        raise NotImplementedError(
            f"{type(self).__name__} does not define random_point, so the shape of its points is "
            "unknown. Pass a point, or write that method."
        )

    def random_tangent_vector(self, x: Point, rng: Seed = None) -> Point:
        """Return a random tangent vector at `x`, of length 1 unless the dimension is 0."""
        layout = self._geometry(x).layout
        ambient = layout.unflatten(np.random.default_rng(rng).standard_normal(layout.size))
        u = self.projection(x, ambient)
        if points.length(u) <= 1e-13 * points.length(ambient):
            return points.scale(0.0, u)
        return points.scale(1 / self.norm(x, u), u)

    @cached_property
    def dim(self) -> int:
        return self._tangent_dimension(self.random_point(np.random.default_rng(0)))

    def _tangent_dimension(self, x: Point) -> int:
        """Return the trace of the projection at `x`, which is its rank."""
        layout = self._geometry(x).layout
        trace = 0.0
        for index in range(layout.size):
            image = self.projection(x, layout.unflatten(np.eye(1, layout.size, index)[0]))
            trace += layout.flatten(image, "The result of projection")[index]
        return round(trace)

    def _geometry(self, x: Point) -> Geometry:
        """Return the solver's view of this manifold, for points in the form of `x`."""
        return InterpretedGeometry(
            layout_of(x, "x"), self, self._inherits("inner_product", Manifold)
        )

    def _size(self) -> int:
        """Return how many real numbers a point holds, or 0 if only a point can tell."""
        return 0

    def _inherits(self, method: str, owner: type) -> bool:
        return getattr(getattr(self, method), "__func__", None) is getattr(owner, method)

    def _place(self, x: Point, name: str) -> Point:
        """Return a clean copy of `x` on the manifold, or raise an error that calls it `name`."""
        layout = layout_of(x, name)
        x = read_finite(layout, x, name)
        # R_x(0) = x on the manifold. Off it, most retractions give a nearby point on it.
        with np.errstate(all="ignore"):
            placed = layout.flatten(self._stand(x), "The result of retraction")
            if np.isfinite(placed).all():
                again = self._stand(layout.unflatten(placed))
                drift = layout.flatten(again, "The result of retraction") - placed
                if np.linalg.norm(drift) <= 1e-8 * np.linalg.norm(placed) < np.inf:
                    return layout.unflatten(placed)
        raise ValueError(
            f"{name} is not on the manifold, or the retraction is wrong: retraction(x, 0) is not "
            "finite, or does not stay where it is."
        )

    def _check_form(self, x: Point, name: str) -> None:
        """Raise an error that shows the right form, if `x` has a well-known wrong one."""
        return

    def _equivalent(self, x: Point, rng: np.random.Generator) -> Point:
        """Return another way to write the same point, or `x` itself if there is none."""
        return x

    def _mirrors(self, x: Point) -> Iterator[Point]:
        """Yield images of `x` in other connected components, which no path from it reaches."""
        return iter(())

    def _lift(self) -> Lift | None:
        """Return a parametrisation without an edge, if the metric degenerates at one."""
        return None

    def _stand(self, x: Point) -> Point:
        return self.retraction(x, points.scale(0.0, x))


def read_finite(layout: Layout, x: Point, name: str) -> Point:
    flat = layout.flatten(x, name)
    if not np.isfinite(flat).all():
        raise ValueError(f"{name} holds NaN or infinity.")
    return layout.unflatten(flat)


def check_is_manifold(manifold: object, name: str = "manifold") -> None:
    if isinstance(manifold, Manifold):
        return
    if isinstance(manifold, type) and issubclass(manifold, Manifold):
        raise TypeError(
            f"{name} must be an instance, such as {manifold.__name__}(...), not a class."
        )
    cls = manifold if isinstance(manifold, type) else type(manifold)
    found = f"{cls.__module__}.{cls.__name__}"
    raise TypeError(
        f"{name} must be an rcg.manifolds.Manifold, not {found}.{pymanopt_advice(manifold)}"
    )
