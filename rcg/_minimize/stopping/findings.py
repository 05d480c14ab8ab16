"""What an examination can find, each with the reason that the result gives."""

from enum import Enum, auto
from typing import NamedTuple

from rcg._minimize.stopping.scan import WayDown
from rcg._run import MESSAGES
from rcg._solver.line import RUNNING
from rcg._status import Status


class Cause(Enum):
    """The findings that a later step treats apart from others of their status."""

    GTOL = auto()
    FTOL = auto()
    MODEL = auto()  # a model with its own scales has shown the minimum
    NO_FALL = auto()
    UNBOUNDED = auto()


class Finding(NamedTuple):
    status: int
    message: str = ""  # or else the general one for the status
    way_down: WayDown | None = None  # to take before the run goes on
    is_sound: bool = True  # a success that rests on no doubtful Hessian
    is_isolated: bool = False  # a minimum at which all curvature is positive
    doubts_gradient: bool = False  # the values of f do not bear the gradient out
    may_fall: bool = False  # the model promises a few errors more, which no straight line reaches
    cause: Cause | None = None

    @property
    def success(self) -> bool:
        return self.status == Status.CONVERGED

    @property
    def is_final(self) -> bool:
        return self.status != RUNNING

    @property
    def is_limit(self) -> bool:
        return self.status in (Status.MAX_ITERATIONS, Status.MAX_TIME, Status.CALLBACK)

    def with_remark(self, remark: str) -> "Finding":
        return self._replace(message=f"{self.message or MESSAGES[Status(self.status)]} {remark}")


def converged(reason: str) -> Finding:
    return Finding(Status.CONVERGED, f"Converged: {reason}.")


def failed(message: str, doubts_gradient: bool = False, cause: Cause | None = None) -> Finding:
    return Finding(Status.LINE_SEARCH_FAILED, message, doubts_gradient=doubts_gradient, cause=cause)


GO_ON = Finding(RUNNING)

MEETS_GTOL = Finding(Status.CONVERGED, cause=Cause.GTOL)
MEETS_FTOL = converged("the estimated excess of f over the minimum is within ftol")._replace(
    cause=Cause.FTOL
)
NEAR = converged("the curvature puts the minimiser within the tolerance of x")
LEVEL = converged("f cannot fall by more than its rounding error")
GRADIENT_IS_NOISE = converged("the gradient is no larger than its rounding error")
MEETS_GTOL_AT_EDGE = converged(
    "the minimum lies on the manifold's edge, where grad_norm need not vanish, and no way into "
    "the set is steeper than gtol"
)

ROUNDING = failed(
    "Rounding errors in the cost or its gradient prevent further progress. Loosen gtol.", True
)
NO_FALL = failed(
    "The cost does not fall as its gradient promises. It may have a kink here, or be too "
    "ill-conditioned: centre and scale the variables. Test the gradient with rcg.check_gradient, "
    "and a manifold of your own with rcg.check_manifold.",
    True,
    Cause.NO_FALL,
)
CRAWLING = failed(
    "The cost still falls, but the line searches keep failing. It may have a kink, or be too "
    "ill-conditioned: centre and scale the variables. Test the gradient with rcg.check_gradient.",
    True,
)
DIFFERENCES = failed(
    "Finite differences are not accurate enough for further progress, or the cost is not smooth. "
    "Give jac, or loosen gtol."
)
UNBOUNDED = failed(
    "The cost seems unbounded below: it kept falling as x grew without limit.",
    cause=Cause.UNBOUNDED,
)
UNBOUNDED_AT_EDGE = failed(
    "The cost seems unbounded below: it keeps falling as x nears the manifold's edge."
)
DEPENDS_ON_BASIS = failed(
    "The cost differs between two bases of one subspace, so x need not be a minimum. On Grassmann "
    "it must depend on the span alone; otherwise use Stiefel."
)
KINK = (
    "The cost has a kink at or beside x, as abs, max or a norm would make, but it must be smooth. "
    "Move a term sum(w*abs(x)) into the keyword l1, fit outliers with a robust loss of "
    "rcg.least_squares, or round the kink off."
)
AT_KINK: dict[int, Finding] = {
    Status.LINE_SEARCH_FAILED: failed(KINK),
    Status.MAX_ITERATIONS: Finding(Status.MAX_ITERATIONS, f"Reached the iteration limit. {KINK}"),
    Status.MAX_TIME: Finding(Status.MAX_TIME, f"Reached the time limit. {KINK}"),
}
ASYMMETRIC_PRECONDITIONER = (
    "The preconditioner is not symmetric in the manifold's metric. One that is meant for Euclidean "
    "gradients must apply the metric's matrix first: with B=S, use v -> solve(H + s*S, S @ v) "
    "instead of v -> solve(H + s*S, v)."
)
BAD_PRECONDITIONER = "The preconditioner is not positive definite, or gave NaN or infinity."
NOT_FINITE_HERE = Finding(
    Status.NOT_FINITE,
    "The cost or its gradient is not finite at x0. Start inside the cost's domain.",
)
NOT_FINITE_AHEAD = Finding(
    Status.NOT_FINITE,
    "The cost or its gradient is not finite just beyond x, and shorter steps do not help. The "
    "minimum may lie on the edge of the cost's domain.",
)
KEPT_DETERMINANT = (
    "The determinant of a square Stiefel matrix kept its sign, and the other sign may give less."
)
