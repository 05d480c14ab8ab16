"""Several pairs by the paper's loop: one sphere after another, each orthogonal to the pairs before.

It serves a caller who chooses the loop's rule or search, and is the last resort of a block.
"""

import math

import numpy as np

from rcg._arrays import Array
from rcg._eigen.errors import InfiniteError, NotFiniteError
from rcg._eigen.methods.sphere.search import Search, Setting
from rcg._eigen.results import Pairs, lengths
from rcg._status import Status

MOST_POLISHING_ROUNDS = 6
GOOD_ENOUGH = (
    Status.CONVERGED,
    Status.STALLED,
)  # to lock, if rounding holds it short of the tolerance


class Deflation:
    def __init__(self, setting: Setting, k: int) -> None:
        self.setting, self.k, self.pencil = setting, k, setting.pencil
        self.basis, self.gtol = setting.new_basis(), setting.arguments.options.gtol
        self.values: list[float] = []  # of the pairs in the basis
        self.strictness = 1.0

    def find_all(self, given: list[Array]) -> tuple[int, Pairs]:
        together = self.pencil.team.together
        try:
            status = self.find_in_turn(given)
            pairs = together(self.ritz_pairs)
            for _ in range(MOST_POLISHING_ROUNDS):
                if status != Status.CONVERGED or not self.short_of_tolerance(pairs):
                    break
                self.strictness /= 2
                status, pairs = (
                    self.polish(self.short_of_tolerance(pairs)),
                    together(self.ritz_pairs),
                )
        except NotFiniteError:
            unknown: Array = np.full((self.k, self.pencil.rows), np.nan, self.pencil.dtype)
            return Status.NOT_FINITE, Pairs(np.full(self.k, np.nan), unknown, unknown.copy())
        if status == Status.CONVERGED and self.short_of_tolerance(pairs):
            status = Status.STALLED
        return status, pairs

    def find_in_turn(self, given: list[Array]) -> int:
        basis, distrusted = self.basis, self.setting.arguments.escape_saddles
        starts: list[Array | None] = [*given, *[None] * (self.k - len(given))]
        if given and not distrusted:  # it may span the right space in any basis
            self.pencil.team.together(self.fill, starts)
            self.pencil.team.together(basis.rayleigh_ritz)
            starts = list(basis.rows()[basis.fixed :].copy())
            basis.keep(0)
        status: int = Status.CONVERGED
        while len(self.values) < self.k and status in GOOD_ENOUGH:
            outcome = self.lock(starts[len(self.values)], distrusted)
            status = status if outcome == Status.CONVERGED else outcome
        if status == Status.NOT_FINITE:
            raise NotFiniteError
        self.pencil.team.together(self.fill, starts[len(self.values) :])
        return status

    def lock(self, start: Array | None, distrusted: bool) -> int:
        self.search = search = Search(self.setting, self.basis)
        search.problem.note_locked_value(min(self.values, default=math.inf))
        search.problem.demand(self.strictness)
        status = search.run(start, distrusted)
        self.setting.session.count(search.problem)
        if status != Status.NOT_FINITE:
            self.pencil.team.together(self.fill, [search.problem.x])
        self.values.append(search.problem.value)
        return status

    def fill(self, starts: list[Array | None]) -> None:
        """Add these vectors to the basis, or random ones in place of those that it spans."""
        for start in starts:
            if not self.basis.add((self.pencil.random.draw() if start is None else start)[None]):
                raise InfiniteError

    def short_of_tolerance(self, pairs: Pairs) -> list[int]:
        """Rotating a cluster mixes its residuals, which can lift one over a given tolerance."""
        if self.gtol is None or pairs.norms is None:
            return []
        return np.flatnonzero(~(2 * pairs.norms <= self.gtol)).tolist()

    def polish(self, pairs: list[int]) -> int:
        for pair in reversed(pairs):
            self.values[pair] = self.values[-1]
            self.values.pop()
            if (status := self.lock(self.basis.withdraw(pair), False)) not in GOOD_ENOUGH:
                return status
        return Status.CONVERGED

    def ritz_pairs(self) -> Pairs:
        pencil, values = self.pencil, self.basis.rayleigh_ritz()
        self.values, x = values.tolist(), self.basis.rows()[self.basis.fixed :]
        residuals = pencil.times(pencil.matrix, x) - values[:, None] * pencil.times(pencil.mass, x)
        residuals = self.basis.without_multipliers(residuals)
        norms = lengths(residuals, pencil.team) * pencil.gradient_unit
        residuals *= 2 * math.copysign(pencil.gradient_unit, pencil.value_unit)
        return Pairs(values * pencil.value_unit, x * pencil.point_unit, residuals, norms)

    def view(self) -> Pairs:
        """For the callback: the pairs found, the one in progress, and zeros for those to come."""
        state, found, pencil = self.search.pair(), len(self.values), self.pencil
        x: Array = np.zeros((self.k, pencil.rows), pencil.dtype)
        values, gradients = np.zeros(self.k), np.zeros_like(x)
        values[:found] = np.multiply(self.values, pencil.value_unit)
        x[:found] = self.basis.rows()[self.basis.fixed :] * pencil.point_unit
        values[found : found + 1], x[found], gradients[found] = state[:3]
        return Pairs(values, x, gradients)
