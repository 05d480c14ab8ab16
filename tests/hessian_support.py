"""Costs with Hessians, on any manifold."""

import numpy as np

from rcg import _points as points
from rcg._minimize.checks.hessian import examine, random_tangents
from rcg._minimize.costs.choose import choose_functions
from rcg._minimize.costs.hessians import choose_products
from rcg._minimize.curvature.riemannian import RiemannianHessian
from rcg._minimize.objective import Objective


def hessp_of_quadratic(jac):
    """The gradient of a quadratic is affine, so a whole step gives the product exactly."""
    return lambda x, v: points.add(jac(v), -1, jac(points.scale(0, v)))


def riemannian_hessian(fun, jac, manifold, x, hessp=None):
    geometry, rng = manifold._geometry(x), np.random.default_rng(0)
    objective = Objective(geometry, *choose_functions(fun, jac, (), geometry), False)
    extent, layout = examine(objective, x, rng).extent, geometry.layout
    products = choose_products(fun, jac, hessp, (), layout)
    hessian = RiemannianHessian(objective, products, extent, rng, True)
    hessian.complete(*random_tangents(objective, manifold, rng)[:2])
    return lambda v: manifold.projection(x, layout.unflatten(hessian(layout.flatten(v, "v"))))


def rayleigh_quotient(d):
    return {"fun": lambda x: np.vdot(x, d * x).real, "jac": lambda x: 2 * d * x}
