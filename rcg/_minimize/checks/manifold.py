"""Test that a manifold's methods agree with each other."""

from collections.abc import Iterator

import numpy as np

from rcg import _points as points
from rcg._minimize.start import starting_point
from rcg._points import Point, Seed, add, length, scale
from rcg._verdict import Verdict
from rcg.manifolds._base import Manifold, check_is_manifold

TOLERANCE = 1e-6
LARGEST_COUNTED = 500  # counting the dimension takes one projection for each entry of a point


def check_manifold(manifold: Manifold, x: Point | None = None, *, rng: Seed = 0) -> Verdict:
    """Test a manifold's projection, retraction, metric and gradient against each other.

    Parameters
    ----------
    manifold : rcg.manifolds.Manifold
        The manifold to test.
    x : array_like or tuple, optional
        A point on it, needed only if it does not define ``random_point``.
    rng : int or numpy.random.Generator, optional
        The source of the point and the directions.

    Returns
    -------
    verdict
        With ``ok``, and a ``message`` that names each method at fault. It is true in a condition
        if ``ok`` is.

    Examples
    --------
    >>> import rcg
    >>> class Careless(rcg.manifolds.Sphere):
    ...     def differentiated_retraction(self, x, u, v):
    ...         return self.projection(self.retraction(x, u), v)
    >>> print(rcg.check_manifold(Careless(3)))  # doctest: +ELLIPSIS
    differentiated_retraction is not the derivative of retraction (relative error ...).
    """
    check_is_manifold(manifold)
    rng = np.random.default_rng(rng)
    if x is None:
        try:
            x = manifold.random_point(rng)
        except NotImplementedError as error:
            raise ValueError(f"x cannot be None here. {error}") from error
    else:
        x = starting_point(manifold, x, "x", rng)

    with np.errstate(all="ignore"):
        faults = [
            f"{fault} (relative error {error:.0e})."
            for fault, error in errors(manifold, x, rng)
            if not error <= TOLERANCE
        ]
    if not faults and (fault := dimension_fault(manifold, x)):
        faults.append(fault)
    return Verdict(not faults, "\n".join(faults) or "The manifold's methods agree with each other.")


def errors(manifold: Manifold, x: Point, rng: np.random.Generator) -> Iterator[tuple[str, float]]:
    """Yield what could be wrong, each with a relative error that should be tiny."""
    layout = manifold._geometry(x).layout

    def call(method: str, *arguments: Point) -> Point:
        result = getattr(manifold, method)(*map(points.copy, arguments))
        return layout.unflatten(layout.flatten(result, f"The result of {method}"))

    def gap(a: Point, b: Point, size: float) -> float:
        return length(add(a, -1.0, b)) / size

    a, b = (layout.unflatten(rng.standard_normal(layout.size)) for _ in range(2))
    u, v = call("projection", x, a), call("projection", x, b)
    yield "projection is not idempotent", gap(call("projection", x, u), u, length(a))
    combined = call("projection", x, add(a, 2.0, b))
    yield "projection is not linear", gap(combined, add(u, 2.0, v), length(a))
    zero, extent = scale(0.0, u), length(x) or 1.0
    yield "retraction(x, 0) is not x", gap(call("retraction", x, zero), x, extent)
    if length(u) <= 1e-13 * length(a):
        return  # the dimension is 0

    squares = [manifold.inner_product(x, w, w) for w in (u, v)]
    yield "inner_product is not positive", 0.0 if min(squares) > 0 else 1.0
    if not min(squares) > 0:
        return
    size = (squares[0] * squares[1]) ** 0.5
    mixed = manifold.inner_product(x, u, v)
    yield "inner_product is not symmetric", abs(mixed - manifold.inner_product(x, v, u)) / size
    yield "norm disagrees with inner_product", abs(manifold.norm(x, u) ** 2 / squares[0] - 1)
    gradient = call("euclidean_to_riemannian_gradient", x, b)
    yield (
        "euclidean_to_riemannian_gradient is not tangent",
        gap(call("projection", x, gradient), gradient, length(gradient)),
    )
    yield (
        "euclidean_to_riemannian_gradient disagrees with inner_product (by default it is the "
        "projection, which must then be orthogonal)",
        abs(manifold.inner_product(x, gradient, u) - points.dot(b, u)) / (length(b) * length(u)),
    )

    # Steps of moderate length, both in the metric and beside x.
    u, v = (
        scale(0.5 * min(s**-0.5, max(extent, 1e-3) / length(w)), w)
        for s, w in zip(squares, (u, v), strict=True)
    )

    def difference(at: Point) -> Point:
        ahead, behind = (call("retraction", x, add(at, t, v)) for t in (1e-5, -1e-5))
        return scale(5e4, add(ahead, -1.0, behind))

    yield (
        "retraction does not set out along the tangent vector, or projection is not tangent",
        gap(difference(zero), v, length(v)),
    )
    y = call("retraction", x, u)
    yield "retraction leaves the manifold", gap(call("retraction", y, zero), y, extent)
    velocity, tangent = call("differentiated_retraction", x, u, v), call("projection", y, v)
    yield (
        "retraction leaves the manifold: projection is not idempotent where it ends",
        gap(call("projection", y, tangent), tangent, length(v)),
    )
    # On a quotient, part of the difference only changes the representative: project it away.
    yield (
        "differentiated_retraction is not the derivative of retraction",
        gap(velocity, call("projection", y, difference(u)), length(v)),
    )


def dimension_fault(manifold: Manifold, x: Point) -> str:
    if manifold._geometry(x).size > LARGEST_COUNTED:
        return ""
    try:
        stated = manifold.dim
    except NotImplementedError:
        return ""
    rank = manifold._tangent_dimension(x)
    return "" if stated == rank else f"dim is {stated}, but projection has rank {rank}."
