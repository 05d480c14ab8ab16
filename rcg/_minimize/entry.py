"""The entry point for any smooth cost on any manifold."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._minimize.constraints.sides import side_terms
from rcg._minimize.costs.choose import choose_functions
from rcg._minimize.costs.hessians import choose_products
from rcg._minimize.directions.policy import Aids
from rcg._minimize.job import Job, Reading
from rcg._minimize.method import wants_model
from rcg._minimize.models.hessian import read_hess
from rcg._minimize.starts.search import best_of_starts
from rcg._options import Options, as_flag, parse_options, with_cost_options
from rcg._points import Point, Seed
from rcg._solver.monitor import Monitor
from rcg.manifolds._base import Manifold

KEYWORDS = (
    "x0",
    "args",
    "jac",
    "hess",
    "hessp",
    "bounds",
    "constraints",
    "l1",
    "riemannian_jac",
    "preconditioner",
    "escape_saddles",
    "ftol",
    "starts",
    "workers",
    "rng",
)


def minimize(
    fun: Any,
    x0: Point | None,
    manifold: Manifold,
    *,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    l1: Any = None,
    riemannian_jac: bool = False,
    preconditioner: Callable[[Point, Point], Point] | str | None = "auto",
    escape_saddles: bool = True,
    ftol: float | None = None,
    starts: int = 1,
    workers: int | Callable[..., Any] = 1,
    rng: Seed = 0,
    **options: Any,
) -> OptimizeResult:
    """Minimise a smooth function on a manifold, with any bounds, constraints or l1 term.

    Parameters
    ----------
    fun : callable or scipy.LowLevelCallable
        The cost, ``fun(x, *args) -> float``. It receives a copy of the point.
    x0 : array_like, tuple or None
        The start, which is never modified. One that is off the manifold is moved to the nearest
        point, where that is unique. None draws a random point from `rng`.
    manifold : rcg.manifolds.Manifold
        Where the points lie.
    args : tuple, optional
        Further arguments of `fun`, `jac`, `hess` and `hessp`.
    jac : callable, scipy.LowLevelCallable, bool, {"autograd", "jax", "torch"} or None, optional
        The source of the ordinary Euclidean gradient: a function ``jac(x, *args)``; True if `fun`
        returns the pair (value, gradient); the library that `fun` is written in; or None for
        central differences. For complex points the gradient is ∂f/∂Re + i·∂f/∂Im.
    hess : callable, optional
        ``hess(x, *args)`` is the ordinary Euclidean Hessian, dense or sparse, which is factorised
        in tangent coordinates. It has a row and a column for each real number of the point: in C
        order, with the parts of a tuple one after another. An operator serves as `hessp` would.
    hessp : callable, optional
        ``hessp(x, v, *args)`` is the ordinary Euclidean Hessian times v. Without it, "newton" uses
        the library that `jac` names, or else differences of gradients.
    bounds : scipy.optimize.Bounds or list of pairs, optional
        Limits on the point's entries: a `Bounds`, broadcast to the point's shape, or a pair
        (lower, upper) for each real number of the point. The iterates may lie a little outside.
    constraints : dict, NonlinearConstraint, LinearConstraint or a list of them, optional
        As in `scipy.optimize.minimize`. Functions receive the point as `fun` does, and matrices act
        on its real numbers, in the order of `hess`. A scalar constraint's ``jac`` may return the
        point's form. Without one, the cost's library differentiates a constraint that is written in
        it, and differences serve any other. A constraint's ``hess`` is not used.
    l1 : float, array_like or tuple, optional
        Weights w, one number or in the point's form, that add Σwᵢ|xᵢ| to the cost.
    riemannian_jac : bool, optional
        True if `jac` gives the Riemannian gradient already, and `hessp` the Riemannian Hessian.
    preconditioner : {"auto", "lbfgs", "newton"}, callable or None, optional
        "lbfgs" takes its directions from a limited-memory quasi-Newton model, "newton" from an
        inexact solve with the Hessian, and None is plain conjugate gradients. "auto" is "newton" if
        `hessp` is given, and otherwise turns to "lbfgs" if the run goes on. It stays plain if
        ``textbook``, ``restart=False``, ``beta``, ``line_search``, ``c1`` or ``c2`` is given.
        ``preconditioner(x, v)`` maps a tangent vector to another. It should be linear, symmetric
        and positive definite, and resemble the inverse Hessian. With `hessp` it preconditions
        Newton's solves.
    escape_saddles : bool, optional
        Look for a way down before reporting success, and take it. Off under ``textbook=True``.
    ftol : float, optional
        Also succeed once the estimated excess of f over the local minimum is at most ``ftol·|f|``.
    starts : int, optional
        Return the best of this many runs: from `x0` if it is given, and the rest from random
        points. ``maxiter`` limits each run, and ``maxtime`` all of them together. The result's
        ``minima`` holds every run's value, ascending. A run that cannot win is dropped early, which
        leaves its value high, usually by less than 1e-5 of its size. The counts cover all the runs,
        and ``history`` the best.
    workers : int or map-like callable, optional
        The number of processes that share the starts, or -1 for one on each core, or a function
        such as ``multiprocessing.Pool.map``. The functions must be picklable, and a callback is
        refused. New processes take a second or so to load, even if ``maxtime`` is shorter. The
        result does not depend on `workers`, unless BLAS rounds differently on one thread.
    rng : int or numpy.random.Generator, optional
        The source of a random start and of the look for saddles. The default makes runs
        repeatable.
    **options
        ``beta``, ``line_search``, ``c1``, ``c2``, ``gtol``, ``maxiter``, ``maxtime``,
        ``restart``, ``textbook``, ``callback``, ``history`` and ``disp``, as in every entry point.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``jac`` (the Riemannian gradient), ``grad_norm``, ``nit``, ``nfev``,
        ``njev``, ``nhev`` (Hessian products, other than differences), ``status``, ``success`` and
        ``message``, and ``history`` if it was asked for.

        With `bounds`, `constraints` or `l1`, also ``maxcv``, the largest violation, and
        ``multipliers``: an array y for each constraint c, and a last one for the bounds, such that
        f + Σy·c is stationary. ``jac`` is then the gradient of that sum.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C, with the result so far as its attribute ``result``.

    Warns
    -----
    ConvergenceWarning
        If the run ends unconverged, and not by a limit or callback that the caller set.

    See Also
    --------
    check_gradient : Test a gradient that was written by hand.
    check_minimum : Measure the lowest curvature at a point.
    minimize_sphere : Much faster for a quadratic form on the sphere.

    Notes
    -----
    The result is a local minimum. Without ``gtol`` the run ends when the curvature, measured at x,
    shows that f cannot fall beyond its rounding error, that the minimiser is negligibly far from x,
    or that the gradient is only noise. ``message`` says which.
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
    settings = with_cost_options(parse_options(options, KEYWORDS), ftol, escape_saddles)
    is_riemannian = as_flag("riemannian_jac", riemannian_jac)
    terms = side_terms(bounds, constraints, l1, jac)
    job = CostJob(
        manifold, options, terms, fun, args, jac, hess, hessp, is_riemannian, preconditioner
    )
    return best_of_starts(job, x0, rng, settings, starts, workers)


@dataclass
class CostJob(Job):
    fun: Any
    args: Any
    jac: Any
    hess: Any
    hessp: Any
    is_riemannian: bool
    preconditioner: Any

    def read(
        self, start: Point, options: Options, monitor: Monitor, rng: np.random.Generator
    ) -> Reading:
        fun, jac, args = self.fun, self.jac, self.args
        geometry = self.manifold._geometry(start)
        functions = choose_functions(fun, jac, args, geometry, self.is_riemannian)
        objective, sides = self.place(functions, geometry, self.is_riemannian, start, monitor, rng)
        hessians = read_hess(self.hess, self.hessp, args, objective, rng)
        hessp = self.hessp if hessians is None else hessians.products
        products = choose_products(fun, jac, hessp, args, geometry.layout)
        aids = Aids(self.given, choice := self.preconditioner, products)
        is_newton = isinstance(choice, str) and choice.lower() in ("auto", "newton")
        if hessians and is_newton and wants_model(options, self.given) and hessians.is_explicit():
            objective.keep_raw_gradients()
            aids = aids._replace(modeller=hessians)

        def count_products(fields: dict[str, Any], may_call: bool) -> None:
            fields["nhev"] = hessians.calls if hessians else products.calls if products else 0

        return Reading(objective, aids, sides, count_products)
