"""Compare Hessian products with differences of the gradient."""

from collections.abc import Sequence

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.costs.hessians import Products
from rcg._minimize.curvature.noise import norm
from rcg._minimize.curvature.riemannian import RiemannianHessian
from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Preconditioner
from rcg._minimize.problem import CostProblem
from rcg._minimize.stopping.examination import Examination
from rcg._points import Point, scale
from rcg._verdict import Verdict
from rcg.manifolds._base import Manifold

DIRECTIONS = 3
AGREEMENT = 1e-5


def random_tangents(
    objective: Objective, manifold: Manifold, rng: np.random.Generator
) -> list[Array]:
    flatten, x = objective.geometry.layout.flatten, objective.x
    return [flatten(manifold.random_tangent_vector(x, rng), "v") for _ in range(DIRECTIONS)]


def compare_with_gradient(
    objective: Objective,
    products: Products,
    directions: Sequence[Array],
    extent: float,
    rng: np.random.Generator,
) -> Verdict:
    """Test at the iterate, along unit tangents."""

    def along_each(source: Products | None, is_central: bool = False) -> Array:
        hessian = RiemannianHessian(objective, source, extent, rng, is_central)
        if objective.is_riemannian:  # otherwise both sides lack the same term
            hessian.complete(directions[0], directions[1])
        return np.array([hessian(v) for v in directions])

    def largest(vectors: Array) -> float:
        return max(norm(objective, v) for v in vectors)

    claimed, measured = along_each(products), along_each(None, True)
    if not np.isfinite(claimed).all():
        return Verdict(False, "The result of hessp is not finite at x.")
    if not np.isfinite(measured).all():
        return Verdict(False, "The gradient is not finite beside x. Test inside its domain.")
    doubt = largest(measured - along_each(None))
    doubt += objective.errors()[1] / EPSILON ** (1 / 3) / min(extent, 1)
    # Compare only what hessp gives, without the terms that the manifold adds.
    zero = Products(lambda _: lambda v: scale(0, v), products.layout, True)
    geometric = along_each(zero)
    claimed, measured = claimed - geometric, measured - geometric
    size = max(largest(claimed), largest(measured))
    allowed = 10 * doubt + AGREEMENT * max(size, largest(geometric))
    error = largest(claimed - measured)
    if error <= allowed:
        if allowed > 0.1 * size:
            return Verdict(True, "The Hessian is within the gradient's noise here.")
        return Verdict(
            True, f"The Hessian agrees with the gradient, to a relative {error / size:.0e}."
        )
    if largest(claimed) > allowed:
        factor = np.vdot(claimed / size, measured / size) / np.sum((claimed / size) ** 2)
        if largest(factor * claimed - measured) <= allowed:
            return Verdict(
                False, f"The Hessian is wrong by a constant factor: multiply it by {factor:.4g}."
            )
    kind = "Riemannian" if objective.is_riemannian else "ordinary Euclidean"
    return Verdict(
        False,
        f"The Hessian is wrong: it differs from the gradient's change by a relative "
        f"{error / size:.2g}. hessp(x, v) must be the {kind} Hessian times v.",
    )


def examine(objective: Objective, x: Point, rng: np.random.Generator) -> Examination:
    """Make `x` the iterate of a new objective, and prepare the measurements there."""
    plain = Preconditioner(objective.geometry)
    objective.keep_raw_gradients()
    objective.place(x, "x")
    problem = CostProblem(objective, plain, False)
    problem.refresh()
    return Examination(problem, plain, rng)
