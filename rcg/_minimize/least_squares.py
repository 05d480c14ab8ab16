"""The entry point for a sum of squares on any manifold."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from rcg._minimize.constraints.entries import as_bounds
from rcg._minimize.constraints.sides import side_terms
from rcg._minimize.directions.policy import Aids
from rcg._minimize.job import Job, Reading
from rcg._minimize.method import wants_model
from rcg._minimize.models.coordinates import Pieces
from rcg._minimize.models.matrices import is_finite, with_columns_at
from rcg._minimize.squares.differences import Differences
from rcg._minimize.squares.jacobians import choose_jacobians
from rcg._minimize.squares.losses import Loss
from rcg._minimize.squares.modeller import GaussNewton
from rcg._minimize.squares.residuals import SumOfSquares
from rcg._minimize.starts.search import best_of_starts
from rcg._minimize.stopping.findings import Finding
from rcg._options import Options, parse_options, with_cost_options
from rcg._points import Point, Seed
from rcg._solver.monitor import Monitor
from rcg._status import Status
from rcg.manifolds._base import Manifold

KEYWORDS = (
    "x0",
    "jac",
    "jac_sparsity",
    "loss",
    "f_scale",
    "args",
    "bounds",
    "constraints",
    "escape_saddles",
    "ftol",
    "starts",
    "workers",
    "rng",
)


def least_squares(
    fun: Callable[..., Any],
    x0: Point | None,
    manifold: Manifold,
    *,
    jac: Any = None,
    jac_sparsity: Any = None,
    loss: str | Callable[..., Any] = "linear",
    f_scale: float = 1.0,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    escape_saddles: bool = True,
    ftol: float | None = None,
    starts: int = 1,
    workers: int | Callable[..., Any] = 1,
    rng: Seed = 0,
    **options: Any,
) -> OptimizeResult:
    """Minimise ½ Σ ρ(rᵢ²) on a manifold, by damped Gauss–Newton steps.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns the real residuals r, in an array of any shape.
    x0 : array_like, tuple or None
        The start, as for :func:`minimize`.
    manifold : rcg.manifolds.Manifold
        Where the points lie.
    jac : callable, True, {"autograd", "jax", "torch", "2-point", "3-point"} or None, optional
        ``jac(x, *args)`` returns the ordinary Jacobian as an array, a sparse matrix or an operator.
        It has a column for each real number of the point: in C order, with the parts of a tuple one
        after another, and each imaginary part after its real part. True says that `fun` returns the
        pair (r, Jacobian). A library's name says that `fun` is written in it. None takes
        differences along the manifold.
    jac_sparsity : array_like or sparse matrix, optional
        Nonzero wherever the Jacobian may be. Autodiff and differences then find many columns at
        once, and give a sparse matrix.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"} or callable, optional
        The function ρ, as in `scipy.optimize.least_squares`. All but "linear" resist outliers.
    f_scale : float, optional
        The size of residual from which the loss takes effect: ρ(r²) becomes C²·ρ(r²/C²).
    args : tuple, optional
        Further arguments of `fun` and `jac`.
    bounds, constraints : optional
        As for :func:`minimize`. `bounds` may also be SciPy's tuple (lower, upper).
    escape_saddles, ftol, starts, workers, rng, **options
        As for :func:`minimize`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``; ``cost``; ``fun``, the flat residuals; ``jac``, their Jacobian; ``grad``, the
        Riemannian gradient of the cost; ``grad_norm``; ``nfev`` and ``njev``, every call of `fun`
        and every Jacobian; ``nit``, ``status``, ``success`` and ``message``. A Jacobian from
        differences is right only along the manifold. With `starts`, ``minima`` holds each run's
        cost.

    Warns
    -----
    ConvergenceWarning
        If the run ends unconverged, and not by a limit or callback that the caller set.

    Notes
    -----
    The result is a local minimum. Directions in which the residuals do not change, such as the
    global pose of a pose graph, need not be fixed.

    Examples
    --------
    The rotation that best takes the rows of P to those of Q:

    >>> import numpy as np
    >>> import rcg
    >>> P = np.array([[1.0, 0.0], [0.0, 2.0]])
    >>> Q = np.array([[0.6, 0.8], [-1.6, 1.2]])
    >>> result = rcg.least_squares(lambda R: P @ R.T - Q, None, rcg.manifolds.SpecialOrthogonal(2))
    >>> result.x.round(6)
    array([[ 0.6, -0.8],
           [ 0.8,  0.6]])
    """
    if "l1" in options:
        raise TypeError(
            "least_squares takes no l1. Give half the sum of squares to rcg.minimize, with l1. To "
            "resist outliers, choose a loss such as 'soft_l1'."
        )
    settings = with_cost_options(parse_options(options, KEYWORDS), ftol, escape_saddles)
    terms = side_terms(as_bounds(bounds), constraints, None, jac)
    job = SquaresJob(manifold, options, terms, fun, args, jac, jac_sparsity, loss, f_scale)
    return best_of_starts(job, x0, rng, settings, starts, workers)


@dataclass
class SquaresJob(Job):
    fun: Any
    args: Any
    jac: Any
    jac_sparsity: Any
    loss: Any
    f_scale: float

    value_name: ClassVar[str] = "cost"

    def read(
        self, start: Point, options: Options, monitor: Monitor, rng: np.random.Generator
    ) -> Reading:
        loss = Loss(self.loss, self.f_scale)
        geometry = self.manifold._geometry(start)
        pieces = Pieces(geometry, geometry.layout.flatten(start, "x0"))
        residuals, jacobians = choose_jacobians(
            self.fun,
            self.jac,
            self.jac_sparsity,
            self.args,
            pieces,
            lambda: not monitor.is_overdue(),
        )
        squares = SumOfSquares(residuals, jacobians, loss)
        functions = squares.functions(isinstance(jacobians, Differences))
        objective, sides = self.place(functions, geometry, False, start, monitor, rng)
        modeller = GaussNewton(squares, rng) if wants_model(options, self.given) else None
        aids = Aids(self.given, "auto" if modeller else None, None, modeller)
        return Reading(objective, aids, sides, partial(rename, squares))

    def explain(self, finding: Finding, fields: dict[str, Any]) -> Finding:
        jacobian = fields["jac"]
        if finding.status != Status.NOT_FINITE or jacobian is None or is_finite(jacobian):
            return finding
        return finding._replace(message="The residuals are finite at x, but their Jacobian is not.")


def rename(squares: SumOfSquares, fields: dict[str, Any], may_call: bool) -> None:
    """Turn what describes a cost and its gradient into what SciPy's least_squares returns."""
    pieces, residuals, jacobian = squares.pieces, squares.residuals, None
    x = pieces.geometry.layout.flatten(fields["x"], "x")
    here = squares.at(x) if may_call and np.isfinite(fields["fun"]) else squares.known_at(x)
    if here is not None:
        r, jacobian = here.r, here.jacobian
        if pieces.public_order is not None:
            jacobian = with_columns_at(jacobian, np.argsort(pieces.public_order))
        jacobian = jacobian if isinstance(jacobian, LinearOperator) else jacobian.copy()
    else:
        r = residuals.kept_at(x) if may_call else np.full(max(residuals.count, 0), np.nan)
    fields.update(cost=fields["fun"], fun=r.copy(), grad=fields["jac"], jac=jacobian)
    fields.update(nfev=residuals.calls, njev=squares.jacobian_calls)
