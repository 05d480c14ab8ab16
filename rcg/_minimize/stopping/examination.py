"""Is the iterate a minimum? Each criterion rests on rounding and curvature measured there."""

import math
from functools import cached_property

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.curvature.conjugate import SMALL_SPACE
from rcg._minimize.curvature.hessian import Hessian
from rcg._minimize.curvature.noise import (
    GradientNoise,
    gradient_noise,
    norm,
    rounding_noise,
    value_noise,
)
from rcg._minimize.objective import ROUNDINGS
from rcg._minimize.preconditioner import Preconditioner, Weights
from rcg._minimize.problem import CostProblem
from rcg._minimize.stopping import findings
from rcg._minimize.stopping.findings import Finding
from rcg._minimize.stopping.model import CurvatureProbe, NewtonStep
from rcg._minimize.stopping.scan import WayDown, scan

ALLOWANCE = 0.05  # of the run's calls, for one solve with the Hessian
LEAST_PROBE = 3  # products, which settle a space of few dimensions for certain
SHORT_STEP = 1e-3  # of the reach: where a scan starts if the model names no distance
NOISE_MARGIN = 10  # one sample of noise gives only its order of magnitude
FAR_STEPS, FAR_GROWTH = 1e3, 30  # so many Newton steps on, a smooth gradient has grown at least so
REFINEMENTS = 12  # each pair of steps takes five digits of stiffness out of a direction
LEAST_BLUR = 1e-6  # of the stiffness: the error of a product with an exact gradient


class Examination:
    """The measurements at one iterate. Each is made when it is first needed."""

    def __init__(
        self,
        problem: CostProblem,
        preconditioner: Preconditioner,
        rng: np.random.Generator,
        widening: float = 1,
    ) -> None:
        self.problem, self.preconditioner, self.rng = problem, preconditioner, rng
        self.objective, self.watch = problem.objective, problem.watch
        self.grad_norm, self.extent = self.objective.grad_norm, problem.watch.extent
        # A large x may be a small one far from the origin, so short steps are the safe ones.
        self.reach = min(self.extent, 1.0)
        self.grain = ROUNDINGS * EPSILON * self.reach  # no shorter move counts
        self.distance = 0.0  # to the minimiser, as far as it has been estimated
        self.limit = 0  # of the steps in a solve with the Hessian
        self.stops_short = False  # of full precision, so the run may not have left a weak saddle
        self.widening, self.has_measured_values, self.is_scaled = widening, False, False

    @cached_property
    def noise(self) -> GradientNoise:
        unit_size = 0 if self.is_scaled else self.watch.unit_size
        return gradient_noise(self.objective, self.extent, unit_size, self.widening, self.rng)

    def in_own_scales(self) -> "Examination | None":
        """Examine each entry relative to its own size, if f is stiff in entries that are tiny.

        Steps that suit the norm of x would change such entries beyond recognition.
        """
        geometry = self.objective.geometry
        if not (geometry.has_plain_metric and self.noise.is_graded):
            return None
        scaled = Examination(self.problem, self.preconditioner, self.rng, self.widening)
        scaled.is_scaled, scaled.grain = True, EPSILON * self.grain
        scaled.preconditioner = Weights(geometry, scaled.noise.sizes**2)
        # Entries that are tiny only because they converged to zero do not show in f.
        if not (
            scaled.is_sound and LEAST_BLUR * scaled.noise.sensitivity > self.objective.errors()[0]
        ):
            return None
        self.has_measured_values = True  # its own steps are too long for that
        return scaled

    @cached_property
    def hessian(self) -> Hessian:
        return Hessian(self.objective, self.noise, self.extent, self.reach, self.is_scaled)

    @cached_property
    def allowance(self) -> int:
        """How many Hessian products cost their share of the calls so far."""
        cost, derivative = self.objective.cost, self.objective.derivative
        each = 2 if cost is derivative else 1
        each += 2 * self.objective.geometry.size * self.objective.by_differences
        return int(ALLOWANCE * (cost.calls + derivative.calls) / each)

    @property
    def budget(self) -> int:
        """The steps that a solve may take unasked."""
        return max(self.allowance, SMALL_SPACE)

    @property
    def is_start(self) -> bool:
        return self.objective.first_value - self.objective.value <= self.objective.errors()[0]

    @cached_property
    def probe(self) -> CurvatureProbe:
        return self.probe_below(0)

    def probe_below(self, shift: float) -> CurvatureProbe:
        probe = CurvatureProbe(self.hessian, self.preconditioner)
        b = self.rng.standard_normal(self.objective.geometry.size)
        limit = self.budget
        # A start that is exactly stationary has earned no allowance, and is the likeliest saddle.
        is_exact = self.grad_norm <= self.objective.errors()[1] and self.is_start
        allowance = limit if is_exact else max(self.allowance, LEAST_PROBE)
        probe.solve(b, shift, allowance, limit, self.stops_short)
        return probe

    @cached_property
    def newton(self) -> NewtonStep:
        self.limit = self.budget
        newton = self.begin_solve(self.objective.gradient)
        newton.solve(self.limit)
        if self.is_resolved(newton.least) or self.objective.geometry.size > SMALL_SPACE:
            return newton
        # The products' errors have left stiffness in a soft direction, and orthogonal residuals
        # ran out before it was removed. Plain ones keep the slope until a step really takes it.
        plain = self.begin_solve(self.objective.gradient, keep_orthogonal=False)
        plain.solve(self.objective.geometry.size + REFINEMENTS)
        return plain if plain.fall > NOISE_MARGIN * newton.fall else newton

    def begin_solve(
        self, gradient: Array, keep_orthogonal: bool = True, slope: float = 0, fall: float = 0
    ) -> NewtonStep:
        """A `slope` or `fall` is negligible, and so is one that the rounding of f hides."""
        newton, error = NewtonStep(self.hessian, self.preconditioner), self.objective.errors()[0]
        newton.begin(gradient, max(slope, error / self.extent), max(fall, error), keep_orthogonal)
        return newton

    def is_noise(self) -> bool:
        """Would a gradient of pure noise promise as much, in as many steps?"""
        newton = self.newton
        # This spares the solve: it holds even if all the noise lay along the directions met.
        most = NOISE_MARGIN * self.objective.geometry.size * newton.noise_fall
        if not newton.fall <= most < math.inf:
            return False
        noise = self.begin_solve(self.noise.sample)
        noise.solve(self.limit)
        return newton.fall <= NOISE_MARGIN**2 * noise.fall  # a fall grows as the slope's square

    def is_resolved(self, curvature: float) -> bool:
        return curvature >= LEAST_BLUR * self.noise.stiffness

    @property
    def error(self) -> float:
        """The rounding error of f, with what the rounding of x adds through the curvature."""
        grain = ROUNDINGS * self.objective.cost.value_epsilon
        return self.objective.errors()[0] + self.noise.sensitivity * grain * grain

    @cached_property
    def sampled_error(self) -> float:
        return rounding_noise(self.objective, self.random_tangent())

    @property
    def least_error(self) -> float:
        """The error that f has however well it is computed, or that a wider sample has shown."""
        rounding = ROUNDINGS * self.objective.cost.value_epsilon * abs(self.objective.value)
        return max(rounding, self.objective.measured_noise)

    def shows(self, fall: float) -> bool:
        """Would this fall show in f? `error` alone overrates the rounding of a large x.

        It lets the errors of all entries add up, while independent ones mostly cancel.
        """
        return fall > self.error or (fall > self.least_error and fall > self.sampled_error)

    @property
    def is_sound(self) -> bool:
        """Does the gradient respond linearly to short steps, as Hessian products need?"""
        return self.noise.sensitivity > 0 and self.noise.share < SHORT_STEP

    @property
    def flat(self) -> float:
        """The curvature that errors, or what is left of the gradient, can give a flat direction."""
        return max(LEAST_BLUR * self.noise.stiffness, NOISE_MARGIN * self.grad_norm / self.extent)

    def measure_values(self) -> bool:
        """Measure the noise in f, and say whether it is well beyond what was assumed."""
        if self.has_measured_values:
            return False
        self.has_measured_values, assumed = True, self.objective.errors()[0]
        u = self.random_tangent()
        if 0 < (length := norm(self.objective, u)) < math.inf:
            noise = value_noise(self.objective, u / length, self.extent, self.reach)
            self.objective.accept_noise(noise)
        return self.objective.errors()[0] > 2 * assumed

    def stationarity(self, may_probe: bool) -> Finding:
        """Apply the default criteria. A way down, where one is found, overrules them."""
        if self.grad_norm <= self.objective.errors()[1] and not self.objective.by_differences:
            return findings.GRADIENT_IS_NOISE
        if (
            may_probe and self.probe.is_definite and self.hides_no_kink()
        ):  # its least curvature spares the Newton solve
            self.distance = self.grad_norm / self.probe.least
            is_near = self.distance <= NOISE_MARGIN * self.watch.tolerance * self.reach
            if (
                is_near
                and self.grad_norm * self.distance <= self.error
                and self.is_sound
                and self.is_resolved(self.probe.least)
            ):
                return findings.LEVEL

        newton = self.newton
        length = norm(self.objective, newton.step)
        self.distance = length
        if newton.slide is not None and newton.slide_slope and not newton.fall <= self.error:
            self.distance += 2 * newton.fall / newton.slide_slope
        if way_down := self.follow_newton(newton):
            return findings.GO_ON._replace(way_down=way_down)
        if self.grad_norm <= self.objective.errors()[1]:
            return findings.GRADIENT_IS_NOISE
        if not (self.is_smooth_along(newton.step, length) and self.hides_no_kink()):
            return findings.NO_FALL
        if not self.is_sound and self.has_spurious_curvature():
            return findings.NO_FALL
        if self.distance <= self.watch.tolerance * self.reach:
            return findings.NEAR
        if way_down := self.follow_further():
            return findings.GO_ON._replace(way_down=way_down)
        if newton.fall > self.error and self.is_noise():
            return findings.GRADIENT_IS_NOISE
        if newton.fall > NOISE_MARGIN * self.error:
            self.measure_values()
        if newton.fall <= NOISE_MARGIN * self.error:
            return findings.LEVEL._replace(may_fall=newton.fall > self.error)
        return findings.NO_FALL

    def has_spurious_curvature(self) -> bool:
        """Noise passes for a huge curvature over short steps. Do the widest steps belie it?

        With their stiffness the minimiser is at least ‖g‖/stiffness away.
        """
        return not self.grad_norm <= self.noise.stiffness * self.watch.tolerance * self.reach

    def follow_further(self) -> WayDown | None:
        """Seek the fall that a solve cut short, or an overrated error of f, may have hidden."""
        newton, first_limit = self.newton, self.limit
        while True:
            may_gain = self.shows(newton.outlook - newton.fall)
            # A step starts the solve afresh, so none is taken while this one gathers speed.
            if self.shows(newton.fall) and not (may_gain and newton.is_gaining):
                error = min(self.error, max(self.least_error, self.sampled_error))
                is_untried = error < self.error or self.limit > first_limit
                if is_untried and (way_down := self.follow_newton(newton, error)):
                    return way_down
            if not may_gain:
                return None
            self.limit = min(2 * self.limit, self.objective.geometry.size)
            newton.solve(self.limit)

    def follow_newton(self, newton: NewtonStep, error: float | None = None) -> WayDown | None:
        way_down = None
        if 0 < (length := norm(self.objective, newton.step)) < math.inf:
            u = newton.step / length
            slope = -self.objective.inner(self.objective.gradient, u)
            way_down = self.scan(u, length, slope, error=error)
        return way_down or self.follow_slide(newton, error)

    def follow_slide(self, newton: NewtonStep, error: float | None = None) -> WayDown | None:
        if newton.slide is None:
            return None
        return self.scan(newton.slide, SHORT_STEP * self.reach, newton.slide_slope, error=error)

    def polish(self) -> WayDown | None:
        """Return the Newton step if it clearly shrinks a gradient that f is too coarse to judge."""
        step = self.newton.step
        length = norm(self.objective, step)
        if not ROUNDINGS * EPSILON * self.extent < length < math.inf:
            return None
        if self.grad_norm <= NOISE_MARGIN * norm(self.objective, self.noise.sample):
            return None
        after = self.objective.gradient + self.objective.change_along(1, step)
        if not norm(self.objective, after) <= self.grad_norm / 2:
            return None
        fall = self.objective.value - self.objective.value_along(1, step)
        return WayDown(step / length, length, fall) if fall >= -self.error else None

    def is_smooth_along(self, step: Array, length: float) -> bool:
        """A kink passes for a huge curvature, but the gradient does not keep growing beyond it."""
        if not 0 < FAR_STEPS * length < SHORT_STEP * self.extent:
            return True
        far = max(FAR_STEPS, self.noise.share * self.extent / length)
        growth = norm(self.objective, self.objective.change_along(far, step))
        return not growth < FAR_GROWTH * self.grad_norm

    def hides_no_kink(self) -> bool:
        """Finite differences round a kink off, so see that the gradient grows far beyond them."""
        if not self.objective.by_differences:
            return True
        step, u = math.sqrt(self.objective.derivative.gradient_epsilon), self.random_tangent()
        if FAR_STEPS * step > 10 * SHORT_STEP:
            return True
        near, far = (
            norm(self.objective, self.objective.change_along(t, u))
            for t in (step, FAR_STEPS * step)
        )
        return not far < FAR_GROWTH * (near - NOISE_MARGIN * self.objective.errors()[1])

    def random_tangent(self) -> Array:
        u = self.noise.sizes * self.rng.standard_normal(self.objective.geometry.size)
        self.objective.project(u)
        return u

    def scan(
        self, u: Array, first: float, slope: float, gtol: float = 0, error: float | None = None
    ) -> WayDown | None:
        """Scan along `u`, down to where a fall at this slope is lost in rounding."""
        shortest, error = math.inf, self.error if error is None else error
        if slope > 0:  # the fall grows at least as distance², and must pass error + gtol·distance
            shortest = max(error / slope * max(1, gtol / slope), self.grain)
        way_down = scan(self.objective, u, error, gtol, first, shortest, max(self.extent, 1.0))
        if way_down:
            self.measure_values()
        if way_down and self.shows(way_down.fall) and way_down.distance > self.grain:
            return way_down
        return None
