"""Where the method of multipliers stands, and the tests that its steps share."""

import math

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.constraints.feasibility import Feasibility
from rcg._minimize.constraints.penalties import Penalties
from rcg._minimize.constraints.scales import Yardstick, curvature_of, extent_of
from rcg._minimize.constraints.subproblem import Subproblem
from rcg._minimize.descent import default_maxiter
from rcg._minimize.objective import ROUNDINGS
from rcg._minimize.stopping.findings import Finding
from rcg._minimize.vectors import norm
from rcg._status import Status

NEARLY = 1e-6  # of x: how near the minimiser may seem before a run goes to the end
MOVED = 0.1  # of x, after which the scales are measured anew
FENCE = 10  # times the size of x or of its gaps: a wider gap is a runaway
ROUNDING_MARGIN = 10


class State:
    """x is the inner problem's iterate."""

    def __init__(self, inner: Subproblem) -> None:
        self.inner, self.sides, self.objective = inner, inner.sides, inner.objective
        self.yardstick = Yardstick(self.sides, inner.rng)
        self.feasibility = Feasibility(
            inner.manifold, self.sides, self.yardstick, inner.monitor, inner.options.maxtime
        )
        self.y, self.penalties = np.zeros(len(self.sides.lower)), Penalties(len(self.sides.lower))
        self.first_value = math.nan
        self.calibrated_at: Array | None = None
        self.tightness = 1.0  # a factor on the gaps that count as closed

    @property
    def x(self) -> Array:
        return self.objective.flat_x

    def prepare(self) -> bool:
        """Set the Lagrangian for y and ρ, evaluate it, and say whether it is finite."""
        objective, penalty, x = self.objective, self.sides.penalty, self.x
        penalty.fence = math.inf
        if self.calibrated_at is None or norm(x - self.calibrated_at) > MOVED * extent_of(x):
            self.calibrate(x)
        self.inner.evaluate(self.y, self.penalties.values)
        self.sides.evaluate(x)
        typical = self.penalties.stiffness * self.penalties.growth.max() * extent_of(x) ** 2
        penalty.fence = FENCE**2 * max(self.sides.energy, typical)
        penalty.start_value = objective.value
        return math.isfinite(objective.value) and math.isfinite(objective.grad_norm)

    def calibrate(self, x: Array) -> None:
        self.scales, self.calibrated_at = self.yardstick.at(x), x
        self.objective.accept_noise(0)
        self.inner.evaluate(0 * self.y, np.full_like(self.y, 1e-290))  # which leaves the cost alone
        if math.isnan(self.first_value):
            self.first_value = self.inner.cost()
        curvature = curvature_of(self.objective, self.sides.gather("weights"), self.inner.rng)
        own = None
        if (diagonal := self.inner.diagonal()) is not None:  # each row gets the curvature along it
            (reaches,) = self.sides.norms(x, diagonal[None] ** -0.5, self.inner.rng)
            with np.errstate(all="ignore"):
                own = np.where(reaches > 0, (self.scales.norms / reaches) ** 2, curvature)
        self.penalties.calibrate(curvature, self.scales.norms, own)
        self.inner.suggest_curvature(curvature)

    def settle_at(self, x: Array) -> None:
        """Evaluate f + y·c, by penalties too weak to show."""
        self.sides.penalty.fence = math.inf
        self.inner.place(x)
        self.inner.evaluate(self.y, EPSILON * self.penalties.base)

    def slopes(self) -> Array:
        self.sides.evaluate(self.x)
        return self.sides.gather("slopes")

    def limit_reached(self) -> Finding | None:
        monitor, maxiter = self.inner.monitor, self.inner.options.maxiter
        if monitor.was_called_off:
            return Finding(Status.CALLBACK)
        size = self.objective.geometry.size
        if monitor.nit >= (default_maxiter(size) if maxiter is None else maxiter):
            return Finding(Status.MAX_ITERATIONS)
        return Finding(Status.MAX_TIME) if monitor.is_overdue() else None

    def is_near(self) -> bool:
        return self.objective.grad_norm <= NEARLY * self.penalties.stiffness * extent_of(self.x)

    def negligible_fall(self) -> float:
        """Where f and its terms all vanish, it has no rounding error, but the run has a scale."""
        objective = self.objective
        scale = self.penalties.stiffness * self.yardstick.least_size(self.x) ** 2
        scale = min(scale, abs(self.first_value - objective.value))
        error = ROUNDING_MARGIN * objective.errors()[0] + EPSILON * scale
        return max(error, (self.inner.options.ftol or 0) * abs(objective.value))

    @property
    def tolerance(self) -> float:
        return self.tightness * self.inner.solver.problem.watch.tolerance

    def are_closed(self) -> bool:
        """The gaps must be narrow in the rows' own units, and cheap in those of f."""
        self.sides.evaluate(self.x)
        gaps = np.abs(self.sides.gather("gaps"))
        if not np.all(gaps <= self.scales.allowed(self.tolerance)):
            return False
        is_cheap = self.sides.energy <= self.tightness**2 * self.negligible_fall()
        return is_cheap or bool(np.all(gaps <= self.scales.allowed(ROUNDINGS * EPSILON)))
