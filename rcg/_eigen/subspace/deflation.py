"""Several pairs by the paper's loop: one sphere after another, each orthogonal to the pairs before.

It serves a caller who chooses the loop's rule or search, and finishes what a block could not.
"""

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.basis import Basis
from rcg._eigen.call import Call
from rcg._eigen.sphere.search import Search
from rcg._solver.problem import Problem
from rcg._status import Status

MAX_POLISHING_ROUNDS = 6


class Deflation(Search):
    basis: Basis

    def __init__(self, call: Call) -> None:
        call.basis.make_room(call.k)
        super().__init__(call, call.basis)
        self.call, self.k, call.snapshot = call, call.k, self.view
        self.values: list[float] = []  # of the pairs in the basis, in the caller's units

    def find_all(self) -> OptimizeResult:
        status = self.find_in_turn()
        fields = self.team.together(self.ritz_pairs)
        for rounds in range(MAX_POLISHING_ROUNDS):
            if status != Status.CONVERGED or not self.short_of_tolerance(fields):
                break
            self.problem.demand(0.5 ** (rounds + 1))
            status = self.polish(self.short_of_tolerance(fields))
            del fields
            fields = self.team.together(self.ritz_pairs)
        if not np.isfinite(fields["grad_norm"]):
            status = Status.NOT_FINITE
        elif status == Status.CONVERGED and self.short_of_tolerance(fields):
            status = Status.LINE_SEARCH_FAILED
        return self.call.result(status, fields)

    def find_in_turn(self) -> int:
        given, distrusted = self.call.given_starts(), self.call.arguments.escape_saddles
        starts: list[Array | None] = [*given, *[None] * (self.k - len(given))]
        if given and not distrusted:
            starts = self.team.together(self.best_in_span, starts)
        status: int = Status.CONVERGED
        while len(self.values) < self.k and status in (Status.CONVERGED, Status.LINE_SEARCH_FAILED):
            # A pair that rounding holds short of the tolerance is still good enough to lock.
            outcome = self.lock(starts[len(self.values)], distrusted)
            status = status if outcome == Status.CONVERGED else outcome
        self.team.together(self.fill, starts[len(self.values) :])
        return status

    def lock(self, start: Array | None, distrusted: bool) -> int:
        status = self.run(start, distrusted)
        self.basis.append(self.problem.x, self.problem.mass_x)
        self.problem.beware_of(self.problem.value)
        self.values.append(self.problem.value * self.problem.value_unit)
        if self.options.disp:
            print(f"pair {len(self.values)} of {self.k}: {self.values[-1]:.12g}", flush=True)
        return status

    def fill(self, starts: list[Array | None]) -> None:
        """Add these vectors to the basis, or random ones in place of those that it spans."""
        for start in starts:
            if not (self.basis.extend(start) or self.basis.extend(self.call.random.draw())):
                unknown = np.full(self.pencil.rows, np.nan)  # the basis is not finite
                self.basis.append(unknown, unknown)

    def best_in_span(self, starts: list[Array | None]) -> list[Array | None]:
        """A warm start may span the right space in any basis, so turn it into Ritz vectors."""
        self.fill(starts)
        self.basis.rayleigh_ritz()
        vectors = self.basis.pairs.copy()
        self.basis.drop_pairs()
        return list(vectors)

    def short_of_tolerance(self, fields: dict[str, Any]) -> list[int]:
        """Rotating a cluster mixes its residuals, which can lift one over a given tolerance."""
        if self.options.gtol is None:
            return []
        return np.flatnonzero(~(2 * fields["residual_norms"] <= self.options.gtol)).tolist()

    def polish(self, pairs: list[int]) -> int:
        for pair in reversed(pairs):
            self.values[pair] = self.values[-1]
            self.values.pop()
            status = self.lock(self.basis.withdraw(pair), distrusted=False)
            if status not in (Status.CONVERGED, Status.LINE_SEARCH_FAILED):
                return status
        return Status.CONVERGED

    def ritz_pairs(self) -> dict[str, Any]:
        values, residuals = self.basis.rayleigh_ritz()
        squares = np.einsum("ij,ij->i", residuals.view(float), residuals.view(float))
        norms = np.sqrt(self.team.sum(squares))
        fields = self.call.pair_fields(values, self.basis.pairs.copy(), residuals, norms)
        self.values = fields["eigenvalues"].tolist()
        return fields

    def view(self, problem: Problem) -> dict[str, Any]:
        """For the callback: the pairs found, the one in progress, and zeros for those to come."""
        state, found = problem.snapshot(), len(self.values)
        x, jac = np.zeros_like(state["x"], shape=(2, self.k, self.pencil.rows))
        x[:found] = self.basis.pairs * self.problem.point_unit
        x[found], jac[found] = state["x"], state["jac"]
        return {**state, "x": x.T, "jac": jac.T, "fun": sum(self.values) + state["fun"]}
