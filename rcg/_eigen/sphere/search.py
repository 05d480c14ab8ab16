"""Find the lowest pair outside a basis: one run of the loop, guarded against saddles."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.arguments import Arguments
from rcg._eigen.basis import Basis
from rcg._eigen.pencil import INFINITE
from rcg._eigen.preparation import Preparation, shared_entries
from rcg._eigen.sphere.definite import require_definite_mass
from rcg._eigen.sphere.problem import RayleighProblem
from rcg._operators.inputs.reading import moderate
from rcg._run import Snapshot, finish, solve, start_monitor
from rcg._runtime.team import Team
from rcg._runtime.threads import plan_threads
from rcg._solver.problem import Problem
from rcg._status import Status

# A random start overlaps an eigenspace of m dimensions √m times as much as it does a fixed vector.
CHANCE_FAVOUR = 6

MESSAGES: dict[int, str] = {
    Status.LINE_SEARCH_FAILED: (
        "The residual stopped falling before it met the tolerance, most likely because of rounding "
        "or an inexact operator. Set gtol above grad_norm, or check that B is positive "
        "definite."
    ),
    Status.NOT_FINITE: "A product with A, B or the preconditioner was not finite.",
}


class Search:
    """What all the pairs of one call share: operators, work vectors, the count and the clock."""

    def __init__(self, arguments: Arguments, team: Team, snapshot: Snapshot) -> None:
        self.team, self.options = team, arguments.options
        self.escape_saddles = arguments.escape_saddles
        self.monitor = start_monitor(
            self.options, lambda problem: prepared.restore(snapshot(problem), not team.distributed)
        )
        maxiter = self.options.maxiter
        self.monitor.limit(
            arguments.k * (100_000 + 20 * team.all_rows) if maxiter is None else maxiter
        )

        self.prepared = prepared = Preparation(arguments, team)
        self.pencil, self.random = prepared.pencil, prepared.random
        preconditioner = prepared.preconditioner
        pencil, mass = self.pencil, self.pencil.mass
        pacer = plan_threads(
            team, arguments.workers, pencil.matrix.length, shared_entries(pencil, preconditioner)
        )
        if mass is not None:
            require_definite_mass(mass, team, self.random)
        if pencil.massless is not None and arguments.k > team.sum(np.sum(~pencil.massless)):
            raise ValueError(INFINITE)
        self.starts = prepared.starts
        self.basis: Basis | None = None
        if arguments.k > 1 or arguments.constraints is not None:
            pairs = arguments.k if arguments.k > 1 else 0  # a single one stays in the problem
            self.basis = team.together(Basis, pencil, prepared.constraints, pairs)
            if self.basis.fixed + arguments.k > team.all_rows:
                raise ValueError(
                    f"orthogonal_to leaves {team.all_rows - self.basis.fixed} of {team.all_rows} "
                    f"dimensions, too few for k = {arguments.k}."
                )
        constraints = None if self.basis is None else self.basis.constraints
        self.problem = RayleighProblem(
            pencil.matrix,
            mass,
            preconditioner,
            constraints,
            team,
            self.random,
            pacer,
            self.options.gtol,
        )
        if not self.options.textbook:
            self.problem.allow_single_precision(arguments.workers)

    def given_start(self, index: int) -> Array | None:
        if self.starts is None or index >= len(self.starts):
            return None
        start = moderate(self.starts[index], "x0", self.pencil.dtype, self.team)
        if start is None:
            where = f" in column {index}" if len(self.starts) > 1 else ""
            raise ValueError(f"x0 is zero{where}. Pass a nonzero vector, or None for a random one.")
        return start

    def run(self, start: Array | None, distrusted: bool) -> int:
        """Leave the problem at the best point found, with true values; return the status."""
        problem = self.problem
        if self.basis is not None:
            start = self.basis.remainder(start)
        distrusted = distrusted and start is not None
        problem.place(
            start, distrusted, (distrusted or start is None) and not self.options.textbook
        )
        status = self.descend()

        if start is not None and distrusted:
            given_value = problem.given_value
            if status == Status.CONVERGED and self.options.gtol is None:
                status = self.look_closer(start)
            if status != Status.CONVERGED and given_value < problem.value:
                problem.place(start)
        if status != Status.CONVERGED:
            self.team.together(problem.settle)
        if self.pencil.mass is not None and not self.team.together(problem.has_true_mass):
            raise ValueError(INFINITE)
        return status

    def descend(self) -> int:
        status = self.team.together(solve, self.problem, self.options, self.monitor)
        if status == Status.LINE_SEARCH_FAILED:  # perhaps only for want of any slope at all
            if self.team.together(self.problem.meets_tolerance):
                return Status.CONVERGED
            if self.team.together(self.problem.step_back):
                return self.descend()
        return status

    def look_closer(self, start: Array) -> int:
        """Go on to a smaller residual if the start favoured the answer over its perturbation.

        A lower eigenvector that only the perturbation held shows in the residual that much later.
        """
        team, problem = self.team, self.problem
        pairs = (start, problem.x), (start, start), (problem.x, problem.x)
        terms = [np.einsum("i,i", first.conj(), second) for first, second in pairs]
        overlap, start_square, x_square = abs(team.sum(np.array(terms)))
        favour = overlap * math.sqrt(team.all_rows / start_square / x_square)
        if favour < max(CHANCE_FAVOUR, problem.perturbation):
            return Status.CONVERGED
        problem.demand(problem.perturbation / favour)
        status = self.descend()
        problem.demand(1)
        return status

    def result(self, status: int, fields: dict[str, Any]) -> OptimizeResult:
        fields = self.prepared.restore(fields)
        if self.prepared.scales is not None and status == Status.LINE_SEARCH_FAILED:
            # The scaled residual is the larger, and may have stalled with the true one in bounds.
            norms = 2 * fields.get("residual_norms", fields["grad_norm"] / 2)
            status = Status.CONVERGED if np.max(norms) <= (self.options.gtol or 0) else status
        fields["nfev"], fields["njev"] = self.problem.nfev, self.problem.njev
        fields["nmatvec"] = self.prepared.products
        message = MESSAGES.get(status, "")
        if status == Status.CONVERGED and not math.isfinite(fields["fun"]):
            status, message = Status.NOT_FINITE, "The eigenvalues overflow. Scale A down, or B up."
        return finish(status, fields, self.options, self.monitor, message)


def find_one(arguments: Arguments, team: Team, snapshot: Snapshot) -> OptimizeResult:
    search = Search(arguments, team, snapshot)
    status = search.run(search.given_start(0), search.escape_saddles)
    return search.result(status, snapshot(search.problem))


def as_vector(problem: Problem) -> dict[str, Any]:
    return problem.snapshot()


def as_column(problem: Problem) -> dict[str, Any]:
    """One pair in the form that `eigenpairs` returns."""
    fields = problem.snapshot()
    fields["x"] = fields["eigenvectors"] = fields["x"][:, None]
    fields["jac"] = fields["jac"][:, None]
    values, norms = np.array([[fields["fun"]], [fields["grad_norm"] / 2]])
    return {"eigenvalues": values, "residual_norms": norms, **fields}
