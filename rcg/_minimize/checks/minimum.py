"""The entry point that tests whether a point is a local minimum."""

import math
from typing import Any

import numpy as np

from rcg._arrays import EPSILON
from rcg._minimize.checks.hessian import compare_with_gradient, examine, random_tangents
from rcg._minimize.costs.choose import choose_functions
from rcg._minimize.costs.hessians import choose_products
from rcg._minimize.curvature.lowest import Tangents, lowest_pair
from rcg._minimize.curvature.riemannian import RiemannianHessian
from rcg._minimize.objective import Objective
from rcg._minimize.start import starting_point
from rcg._minimize.stopping.examination import NOISE_MARGIN, Examination
from rcg._points import Point, Seed
from rcg._verdict import MinimumVerdict
from rcg.manifolds._base import Manifold, check_is_manifold

NEAR = 1e-5  # to a stationary point, relative to x: f is then within about 1e-10 of its value there
LEAST_ERROR = 1e-10  # of a product, from the differences of the geometry


def check_minimum(
    fun: Any,
    jac: Any,
    manifold: Manifold,
    x: Point,
    *,
    args: Any = (),
    hessp: Any = None,
    rng: Seed = 0,
) -> MinimumVerdict:
    """Test whether a point is stationary, and measure the lowest curvature of the cost there.

    Parameters
    ----------
    fun, jac, manifold, args, hessp
        As for :func:`minimize`. A `hessp` that disagrees with the gradient fails the test.
    x : array_like or tuple
        The point.
    rng : int or numpy.random.Generator, optional
        The source of the eigensolver's start.

    Returns
    -------
    verdict
        ``curvature`` is the lowest eigenvalue of the Riemannian Hessian, in the manifold's metric,
        and ``direction`` its tangent vector, of length 1. ``ok`` says that x is stationary and that
        no curvature is negative beyond error; ``message`` says why.

    Notes
    -----
    x counts as stationary if Newton's step is below a relative 1e-5, or if :func:`minimize` would
    stop there. Where the curvature is zero, as at 0 for x³, second derivatives cannot decide.

    Examples
    --------
    >>> import numpy as np
    >>> import rcg
    >>> d = np.array([1.0, 2.0, 4.0])
    >>> sphere = rcg.manifolds.Sphere(3)
    >>> verdict = rcg.check_minimum(lambda x: x @ (d * x), lambda x: 2 * d * x, sphere, [0, 0, 1])
    >>> verdict.ok, round(verdict.curvature, 6)  # 2·(1 − 4)
    (False, -6.0)
    """
    check_is_manifold(manifold)
    if x is None:
        raise ValueError("x is needed: there is no point to check.")
    rng = np.random.default_rng(rng)
    x = starting_point(manifold, x, "x", rng)
    geometry = manifold._geometry(x)
    objective = Objective(geometry, *choose_functions(fun, jac, args, geometry), False)
    products = choose_products(fun, jac, hessp, args, geometry.layout)
    examination = examine(objective, x, rng)
    nowhere = geometry.layout.unflatten(np.zeros(geometry.size))
    if not (math.isfinite(objective.value) and math.isfinite(examination.grad_norm)):
        return MinimumVerdict(False, "The cost or gradient is not finite at x.", math.nan, nowhere)

    extent, probes = examination.extent, random_tangents(objective, manifold, rng)
    if hessp is not None and products is not None:
        agreement = compare_with_gradient(objective, products, probes, extent, rng)
        if not agreement:
            return MinimumVerdict(False, agreement.message, math.nan, nowhere)
    hessian = RiemannianHessian(objective, products, extent, rng, True)
    hessian.complete(probes[0], probes[1])
    lowest = lowest_pair(hessian, Tangents(objective, manifold), rng)

    curvature, gradient_error = lowest.curvature, objective.errors()[1]
    error = NOISE_MARGIN * max(hessian.epsilon, LEAST_ERROR) * lowest.size
    error += gradient_error / EPSILON ** (1 / 3) / examination.reach
    error += NOISE_MARGIN * examination.grad_norm / extent  # bends the orbit of a symmetry
    ok, found = False, f"the lowest curvature is {curvature:.6g}"
    if math.isnan(curvature):
        message = "The Hessian cannot be measured: the gradient is rough or not finite beside x."
    elif not is_stationary(examination):
        message = f"x is not stationary: the gradient's norm is {examination.grad_norm:.3g}."
    elif curvature < -error:
        message = f"x is not a minimum: {found}. The cost falls along `direction`."
    elif hessp is not None and (least := least_by_differences(examination)) < -error:
        message = f"The Hessian is wrong: it misses a curvature of {least:.3g} in the gradient."
    elif not lowest.is_settled:
        message = f"The eigensolver did not converge. So far {found}."
    elif curvature > error:
        ok, message = True, f"x is a strict local minimum: {found}."
    else:
        ok, message = True, f"x is stationary, and the lowest curvature is 0, within {error:.0e}."
    return MinimumVerdict(ok, message, curvature, geometry.layout.unflatten(lowest.direction))


def least_by_differences(examination: Examination) -> float:
    """Seek negative curvature without hessp, whose error may be too small to show elsewhere."""
    probe, objective = examination.probe, examination.objective
    if probe.softest is None or probe.is_definite:
        return math.inf
    hessian = RiemannianHessian(objective, None, examination.extent, examination.rng, True)
    return objective.inner(probe.softest, hessian(probe.softest))


def is_stationary(examination: Examination) -> bool:
    return examination.stationarity(False).success or (
        examination.newton.is_complete and examination.distance <= NEAR * examination.reach
    )
