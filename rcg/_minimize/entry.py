"""The entry point for any smooth cost on any manifold."""

from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from rcg._arrays import require_memory
from rcg._minimize.costs.choose import choose_functions
from rcg._minimize.objective import Objective
from rcg._minimize.problem import CostProblem
from rcg._minimize.start import starting_point
from rcg._minimize.stopping.referee import Referee
from rcg._options import as_flag, parse_options
from rcg._points import Point
from rcg._run import finish, solve, start_monitor
from rcg._solver.beta import RULE_NAMES
from rcg._solver.line import RUNNING
from rcg.manifolds._base import Manifold, check_is_manifold

KEYWORDS = ("args", "jac", "riemannian_jac", "preconditioner")
VECTORS_IN_A_RUN = 16  # the problem's own, the start, the result, and the user's copies


def minimize(
    fun: Any,
    x0: Point | None,
    manifold: Manifold,
    *,
    args: Any = (),
    jac: Any = None,
    riemannian_jac: bool = False,
    preconditioner: Callable[[Point, Point], Point] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimise a smooth function on a manifold by Riemannian conjugate gradients.

    Parameters
    ----------
    fun : callable or scipy.LowLevelCallable
        The cost, ``fun(x, *args) -> float``. It receives a copy of the point.
    x0 : array_like, tuple or None
        The start, which is never modified. One that is off the manifold is moved to the nearest
        point, where that is unique. None draws the same random point every time.
    manifold : rcg.manifolds.Manifold
        Where the points lie.
    args : tuple, optional
        Further arguments of `fun` and `jac`.
    jac : callable, scipy.LowLevelCallable, bool, {"autograd", "jax", "torch"} or None, optional
        The source of the ordinary Euclidean gradient: a function ``jac(x, *args)``; True if `fun`
        returns the pair (value, gradient); the library that `fun` is written in; or None for
        central differences. For complex points the gradient is ∂f/∂Re + i·∂f/∂Im.
    riemannian_jac : bool, optional
        True if `jac` gives the Riemannian gradient already.
    preconditioner : callable, optional
        ``preconditioner(x, v)`` maps a tangent vector to another. It should be linear, symmetric
        and positive definite, and resemble the inverse Hessian.
    **options
        ``beta``, ``line_search``, ``c1``, ``c2``, ``gtol``, ``maxiter``, ``maxtime``,
        ``restart``, ``textbook``, ``callback``, ``history`` and ``disp``, as in every entry point.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``jac`` (the Riemannian gradient), ``grad_norm``, ``nit``, ``nfev``,
        ``njev``, ``status``, ``success`` and ``message``, and ``history`` if it was asked for.

    Warns
    -----
    ConvergenceWarning
        If the run ends unconverged, and not by a limit or callback that the caller set.

    See Also
    --------
    check_gradient : Test a gradient that was written by hand.
    minimize_sphere : Much faster for a quadratic form on the sphere.

    Notes
    -----
    The result is a stationary point, as a rule a local minimum. Without ``gtol`` the run ends when
    the gradient, divided by the curvature along the recent steps, puts the minimiser within a
    relative distance of 1e-9 and f has stopped falling, or when the gradient is no larger than its
    own rounding error.
    Without ``maxiter`` the limit is 10000 iterations, plus 100 for each real number in a point.

    Examples
    --------
    >>> import numpy as np
    >>> import rcg
    >>> A = np.diag([1.0, 2.0, 3.0, 4.0])
    >>> result = rcg.minimize(
    ...     lambda X: np.trace(X.T @ A @ X),
    ...     None,
    ...     rcg.manifolds.Grassmann(4, 2),
    ...     jac=lambda X: 2 * A @ X,
    ... )
    >>> result.success, round(result.fun, 10)
    (True, 3.0)
    """
    settings = parse_options(options, KEYWORDS)
    monitor = start_monitor(settings)
    check_is_manifold(manifold)
    riemannian_jac = as_flag("riemannian_jac", riemannian_jac)
    if preconditioner is not None and not callable(preconditioner):
        raise TypeError(f"preconditioner must be callable, not {type(preconditioner).__name__}.")

    require_memory(8 * VECTORS_IN_A_RUN * manifold._size(), "A run on this manifold")
    x0 = starting_point(manifold, x0, "x0", 0)
    geometry = manifold._geometry(x0)
    cost, derivative = choose_functions(fun, jac, args, geometry, riemannian_jac)
    objective = Objective(geometry, cost, derivative, riemannian_jac)
    objective.place(x0, "x0")
    referee = Referee(settings.gtol, settings.textbook)
    needs_change = RULE_NAMES[settings.rule] == "hager-zhang"
    problem = CostProblem(objective, preconditioner, referee, settings.gtol, needs_change)

    monitor.limit(10000 + 100 * geometry.size if settings.maxiter is None else settings.maxiter)
    status = RUNNING
    while status == RUNNING:
        status = referee.review(problem, solve(problem, settings, monitor))
    fields = {**problem.snapshot(), "nfev": problem.nfev, "njev": problem.njev}
    return finish(status, fields, settings, monitor, referee.message)
