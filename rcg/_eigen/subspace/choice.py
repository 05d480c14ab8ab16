"""Choose how the basis grows, and change to a factor when the planner finds that one pays."""

import math

import numpy as np

from rcg._arrays import EPSILON
from rcg._eigen.call import Call
from rcg._eigen.preconditioners.adaptive import Adaptive
from rcg._eigen.preconditioners.contest import Contest
from rcg._eigen.preconditioners.diagonal import Diagonal
from rcg._eigen.preconditioners.fixed import Weights
from rcg._eigen.subspace.expansion import Davidson, Expansion, Whole
from rcg._eigen.subspace.judge import Judge
from rcg._eigen.subspace.lanczos import SETTLING_STEPS, Inverted, Plain
from rcg._eigen.subspace.polynomial import Polynomial
from rcg._eigen.subspace.scaled import lanczos_values
from rcg._eigen.subspace.space import Space, squares
from rcg._operators.entries import has_entries, rows_of

INVARIANT = 1e-5  # a relative residual of the constraints
LEAST_STEPS, LEAST_DEGREE = 5, 30  # of any cold run with polynomials
USUAL_EXCESS = 18  # the logarithm of the fall in the residuals that those steps bring
NEAR_ZERO = 0.02  # of the highest Ritz value: as low as a few Lanczos steps reach
MOST_WHOLE_ROWS = 1000  # the whole space then takes a few tens of megabytes
FALLS_TO_COME = 2  # of the lowest Ritz value, in units of its last


def takes_whole_space(dimension: int, k: int) -> bool:
    return dimension <= 6 * (k + 16)


class Choice:
    def __init__(self, call: Call, space: Space, judge: Judge) -> None:
        self.call, self.space, self.judge, self.k = call, space, judge, call.k
        self.preconditioner = preconditioner = call.preconditioner
        self.planner = None
        if isinstance(preconditioner, Adaptive):
            self.planner, self.preconditioner = (
                preconditioner.planner,
                preconditioner.without_factor,
            )
        self.has_diagonal = isinstance(self.preconditioner, Diagonal | Weights)
        self.lowest = math.inf
        self.awaits_residuals = False  # of a trusted start, which may need no step at all

    def first(self, is_warm: bool) -> Expansion | None:
        """None if a block has no advantage over one vector at a time."""
        space, pencil, k, planner = self.space, self.space.pencil, self.k, self.planner
        if takes_whole_space(space.dimension, k):
            return None if planner and planner.is_eager else Whole(space, self.judge, k)
        if space.by_magnitude and pencil.mass is None:
            return Plain(space, self.judge, k)
        is_explicit = has_entries(pencil.matrix) and has_entries(pencil.mass)
        is_trusted = is_warm and not self.call.arguments.escape_saddles
        is_given = isinstance(self.preconditioner, Contest)
        is_bare = not is_given and pencil.mass is None and not self.has_diagonal
        if not is_explicit and is_bare and not is_warm:
            return Plain(space, self.judge, k)
        if is_given or not is_explicit:
            return Davidson(space, self.judge, k, self.preconditioner)

        self.sampled = self.sample()
        self.preconditioner.hear(self.sampled[0])
        expansion: Expansion
        if not space.kept:
            expansion = Polynomial(space, self.judge, k, self.preconditioner)
            if len(space.constraints):
                if (lowest := self.lowest_constraint()) is None:
                    return None
                expansion.lowest = lowest
        elif pencil.mass is None and self.preconditioner.name == "none" and not is_trusted:
            expansion = Plain(space, self.judge, k)
        else:
            expansion = Davidson(space, self.judge, k, self.preconditioner)
        if planner is None:
            return expansion
        inverted = Inverted(space, self.judge, k, planner)
        panels = inverted.expected_panels + SETTLING_STEPS
        planner.expect(panels * inverted.solves, panels * inverted.work)
        self.awaits_residuals = is_trusted and not (space.kept or planner.is_eager)
        return expansion if self.awaits_residuals else self.early_factor(expansion, 1) or expansion

    def early_factor(self, expansion: Expansion, share: float) -> Expansion | None:
        """Would a factor pay before any step, with this share of a cold run's digits to gain?"""
        planner, (value, spread), least = self.planner, self.sampled, 0.0
        assert planner is not None
        if isinstance(expansion, Polynomial) and not planner.is_eager:
            planner.may_be_stiff = self.looks_stiff()
            least = share * LEAST_STEPS * expansion.work_of(LEAST_DEGREE, expansion.keep)
        has_factor = planner.review(0, least, value, max(3 * spread, value if least else 0))
        return Inverted(self.space, self.judge, self.k, planner) if has_factor else None

    def looks_stiff(self) -> bool:
        """Is A semidefinite and nearly singular? Only then is a good shift known in advance."""
        matrix = self.space.pencil.matrix
        diagonal = rows_of(matrix).diagonal()
        if diagonal.min() < 0 or not diagonal.any():
            return False
        scales = 1 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max()))
        lowest, highest = lanczos_values(self.space, scales, 0)[[0, -1]]
        return bool(-EPSILON < lowest / highest < NEAR_ZERO)

    def sample(self) -> tuple[float, float]:
        """The Rayleigh quotient of a random vector, and its residual in the same units."""
        space, pencil = self.space, self.space.pencil
        x = space.random.draw()[None]
        image, mass_x = space.times(pencil.matrix, x), space.times(pencil.mass, x)
        energy, mass = (np.einsum("ij,ij", x.view(float), y.view(float)) for y in (image, mass_x))
        value = energy / mass
        return value, math.sqrt(squares(image - value * mass_x)[0] / squares(mass_x)[0])

    def lowest_constraint(self) -> float | None:
        """None unless they span eigenvectors: a polynomial in A would not keep to others."""
        space, matrix = self.space, self.space.pencil.matrix
        images = space.times(matrix, space.constraints)
        table = space.overlaps(space.constraints, images)
        space.tall.combine(table, space.mass_constraints, images, subtracts=True)
        allowed = (INVARIANT * matrix.scale * matrix.magnitude) ** 2 * squares(space.constraints)
        return float(np.linalg.eigvalsh(table)[0]) if np.all(squares(images) <= allowed) else None

    def has_outworked_lapack(self) -> bool:
        """Has a small problem taken more products, and more steps, than the whole space would?"""
        rows, call = self.space.team.all_rows, self.call
        is_small = rows <= MOST_WHOLE_ROWS and call.prepared.products > 2 * rows
        return is_small and call.monitor.nit > 30 + rows**3 // 10**6

    def review(self, expansion: Expansion, work: float, remaining: float) -> Expansion | None:
        """Hear of a step, and return a better expansion if there is one."""
        if not isinstance(expansion, Whole) and self.has_outworked_lapack():
            return Whole(self.space, self.judge, self.k)
        if isinstance(expansion, Plain) and expansion.is_crawling:
            return Davidson(self.space, self.judge, self.k, self.preconditioner)
        values = self.space.values
        fall, self.lowest = self.lowest - values[0], values[0]
        if self.planner is None:
            return None
        if self.awaits_residuals:
            self.awaits_residuals, excess = False, float(self.judge.excess(range(self.k)).max())
            if better := self.early_factor(expansion, min(excess / USUAL_EXCESS, 1)):
                return better
        margin = min(FALLS_TO_COME * fall, 3 * self.judge.residuals[0] / self.judge.mass_norms[0])
        margin = max(margin, 0.02 * (values[self.k - 1] - values[0]))  # nearer would gain nothing
        if not self.planner.review(work, remaining, values[0], margin):
            return None
        return Inverted(self.space, self.judge, self.k, self.planner)
