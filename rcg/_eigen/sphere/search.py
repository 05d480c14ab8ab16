"""Find the lowest pair outside a basis: one run of the loop, guarded against saddles."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.arguments import Arguments
from rcg._eigen.basis import Basis
from rcg._eigen.preparation import prepare, shared_entries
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
        "or an inexact operator. Set gtol above grad_norm, or check that B and the preconditioner "
        "are positive definite."
    ),
    Status.NOT_FINITE: "A product with A, B or the preconditioner was not finite.",
}


class Search:
    """What all the pairs of one call share: operators, work vectors, the count and the clock."""

    def __init__(self, arguments: Arguments, team: Team, snapshot: Snapshot) -> None:
        self.team, self.options = team, arguments.options
        self.escape_saddles = arguments.escape_saddles
        self.monitor = start_monitor(self.options, snapshot)
        maxiter = self.options.maxiter
        self.monitor.limit(
            arguments.k * (100_000 + 20 * team.all_rows) if maxiter is None else maxiter
        )

        self.pencil, preconditioner, self.random = prepare(arguments, team)
        pencil, mass = self.pencil, self.pencil.mass
        pacer = plan_threads(
            team, arguments.workers, pencil.matrix.length, shared_entries(pencil, preconditioner)
        )
        if mass is not None:
            require_definite_mass(mass, team, self.random)
        self.starts = arguments.starts
        self.basis: Basis | None = None
        if arguments.k > 1 or arguments.constraints is not None:
            pairs = arguments.k if arguments.k > 1 else 0  # a single one stays in the problem
            self.basis = team.together(Basis, pencil, arguments.constraints, pairs)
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
        problem.place(start, distrusted)
        status = self.team.together(solve, problem, self.options, self.monitor)

        if start is not None and distrusted:
            given_value = problem.given_value
            if status == Status.CONVERGED and self.options.gtol is None:
                status = self.look_closer(start)
            if status != Status.CONVERGED and given_value < problem.value:
                problem.place(start)
        if status != Status.CONVERGED:
            self.team.together(problem.settle)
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
        status = team.together(solve, problem, self.options, self.monitor)
        problem.demand(1)
        return status

    def result(self, status: int, fields: dict[str, Any]) -> OptimizeResult:
        fields["nfev"], fields["njev"] = self.problem.nfev, self.problem.njev
        fields["nmatvec"] = self.pencil.matrix.products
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
