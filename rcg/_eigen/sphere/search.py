"""Find the lowest pair outside a basis: one run of the loop, guarded against saddles."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.basis import Basis
from rcg._eigen.call import Call
from rcg._eigen.pencil import InfiniteError
from rcg._eigen.sphere.problem import RayleighProblem
from rcg._run import solve
from rcg._solver.problem import Problem
from rcg._status import Status

# A random start overlaps an eigenspace of m dimensions √m times as much as it does a fixed vector.
CHANCE_FAVOUR = 6
SUDDEN_STEPS = 2
ROUGH = 1e6  # times the usual residual


class Search:
    def __init__(self, call: Call, basis: Basis | None) -> None:
        self.team, self.options, self.monitor = call.team, call.options, call.monitor
        self.pencil, self.basis = call.pencil, basis
        self.problem = RayleighProblem(
            call.pencil.matrix,
            call.pencil.mass,
            call.preconditioner,
            None if basis is None else basis.constraints,
            call.team,
            call.random,
            call.pacer,
            call.options.gtol,
            call.arguments.tolerance,
        )
        if not self.options.textbook:
            self.problem.allow_single_precision(call.arguments.workers)
        call.problems.append(self.problem)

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
            raise InfiniteError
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


def find_one(call: Call) -> OptimizeResult:
    call.snapshot = as_vector if call.arguments.is_vector else as_column
    search = Search(call, None if call.arguments.constraints is None else call.basis)
    status = search.run(next(iter(call.given_starts()), None), call.arguments.escape_saddles)
    is_sudden = call.monitor.nit <= SUDDEN_STEPS and call.preconditioner.name == "given"
    if status == Status.CONVERGED and is_sudden and call.arguments.escape_saddles:
        status = look_elsewhere(call, search)
    return call.result(status, as_column(search.problem))


def look_elsewhere(call: Call, search: Search) -> int:
    """A nearly singular preconditioner leads straight to its null vector, lowest or not."""
    basis, found = call.basis, search.problem
    if basis.fixed + 1 == call.team.all_rows:
        return Status.CONVERGED
    basis.make_room(1)
    basis.append(found.x, found.mass_x)
    rival = Search(call, basis)
    rival.problem.demand(ROUGH)
    try:
        status = rival.run(None, distrusted=False)
    except InfiniteError:
        return Status.CONVERGED  # no other eigenvalue is finite
    basis.drop_pairs()
    if rival.problem.value < found.value:
        return search.run(rival.problem.x.copy(), distrusted=False)
    return status if status == Status.CALLBACK else Status.CONVERGED


def as_vector(problem: Problem) -> dict[str, Any]:
    return problem.snapshot()


def as_column(problem: Problem) -> dict[str, Any]:
    """One pair in the form that `eigenpairs` returns."""
    fields = problem.snapshot()
    fields["x"] = fields["eigenvectors"] = fields["x"][:, None]
    fields["jac"] = fields["jac"][:, None]
    values, norms = np.array([[fields["fun"]], [fields["grad_norm"] / 2]])
    return {"eigenvalues": values, "residual_norms": norms, **fields}
