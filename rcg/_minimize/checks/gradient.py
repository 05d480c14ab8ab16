"""The entry point that tests a gradient."""

from typing import Any

import numpy as np

from rcg._minimize.checks.hessian import compare_with_gradient, examine, random_tangents
from rcg._minimize.checks.slopes import compare_with_cost
from rcg._minimize.costs.choose import choose_functions
from rcg._minimize.costs.hessians import choose_products
from rcg._minimize.objective import Objective
from rcg._minimize.start import starting_point
from rcg._options import as_flag
from rcg._points import Point, Seed
from rcg._verdict import Verdict
from rcg.manifolds._base import Manifold, check_is_manifold


def check_gradient(
    fun: Any,
    jac: Any,
    manifold: Manifold,
    x: Point | None = None,
    *,
    args: Any = (),
    hessp: Any = None,
    riemannian_jac: bool = False,
    rng: Seed = 0,
) -> Verdict:
    """Test a gradient against differences of the cost, along random tangent directions.

    Parameters
    ----------
    fun, jac, manifold, args, riemannian_jac
        As for :func:`minimize`.
    hessp : callable, optional
        As for :func:`minimize`. It is tested too, against differences of the gradient.
    x : array_like or tuple, optional
        Where to test; a random point by default. Avoid a minimum, where a gradient that is wrong
        by a factor still vanishes.
    rng : int or numpy.random.Generator, optional
        The source of the point and the directions.

    Returns
    -------
    verdict
        With ``ok``, and a ``message`` that says what is wrong. It is true in a condition if
        ``ok`` is.

    Examples
    --------
    >>> import rcg
    >>> space = rcg.manifolds.Euclidean(3)
    >>> rcg.check_gradient(lambda x: x @ x, lambda x: 2 * x, space).ok
    True
    >>> print(rcg.check_gradient(lambda x: x @ x, lambda x: x, space))
    The gradient is wrong by a constant factor: multiply it by 2.
    """
    check_is_manifold(manifold)
    if jac is None or jac is False:
        raise ValueError("jac is needed: there is no gradient to check.")
    riemannian_jac = as_flag("riemannian_jac", riemannian_jac)
    rng = np.random.default_rng(rng)
    x = starting_point(manifold, x, "x", rng)
    geometry = manifold._geometry(x)
    cost, derivative = choose_functions(fun, jac, args, geometry, riemannian_jac)
    objective = Objective(geometry, cost, derivative, riemannian_jac)
    products = choose_products(fun, None, hessp, args, geometry.layout)
    comparison = compare_with_cost(objective, manifold, x, rng)
    verdict = Verdict(comparison.ok, comparison.message)
    if products is None or not verdict:
        return verdict
    extent = examine(objective, x, rng).extent
    directions = random_tangents(objective, manifold, rng)
    second = compare_with_gradient(objective, products, directions, extent, rng)
    return Verdict(True, f"{verdict} {second}") if second else second
