"""What the solvers of one call share: the operators, the count, the clock and the result."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.arguments import Arguments
from rcg._eigen.basis import Basis, require_room
from rcg._eigen.matrices import Matrices
from rcg._eigen.pencil import require_finite_pairs
from rcg._eigen.preconditioners.policy import advice
from rcg._eigen.preparation import Preparation, shared_entries
from rcg._eigen.results import MESSAGES
from rcg._eigen.sphere.definite import require_definite_mass
from rcg._operators.inputs.reading import moderate
from rcg._run import Snapshot, finish, start_monitor
from rcg._runtime.threads import plan_threads
from rcg._solver.problem import Problem
from rcg._status import Status

CRAWL = 100  # products for each pair, beyond which a better preconditioner would have helped


class Call:
    snapshot: Snapshot  # set by whichever solver is running, for the callback

    def __init__(self, arguments: Arguments, matrices: Matrices) -> None:
        self.arguments, self.team = arguments, (team := matrices.team)
        self.options, self.k = arguments.options, arguments.k
        self.monitor = start_monitor(self.options, self.describe)
        maxiter = self.options.maxiter
        self.monitor.limit(self.k * (100_000 + 20 * team.all_rows) if maxiter is None else maxiter)
        self.problems: list[Problem] = []  # whose evaluations count

        self.prepared = prepared = Preparation(arguments, matrices, self.monitor)
        self.pencil = pencil = prepared.pencil
        self.random, self.preconditioner = prepared.random, prepared.preconditioner
        self.shared_entries = shared_entries(pencil, self.preconditioner)
        self.pacer = plan_threads(
            team, arguments.workers, pencil.matrix.length, self.shared_entries
        )
        if pencil.mass is not None:
            require_definite_mass(pencil.mass, team, self.random)
        require_finite_pairs(pencil.massless, self.k, team)

    @cached_property
    def basis(self) -> Basis:
        basis = self.team.together(Basis, self.pencil, self.prepared.constraints)
        require_room(basis.fixed, self.k, self.team.all_rows)
        return basis

    def given_starts(self) -> list[Array]:
        given = () if self.prepared.starts is None else self.prepared.starts
        starts = []
        for index, column in enumerate(given):
            if (start := moderate(column, "x0", self.pencil.dtype, self.team)) is None:
                where = f" in column {index}" if len(given) > 1 else ""
                raise ValueError(
                    f"x0 is zero{where}. Pass a nonzero vector, or None for a random one."
                )
            starts.append(start)
        return starts

    def describe(self, problem: Problem) -> dict[str, Any]:
        return self.prepared.restore(self.snapshot(problem), not self.team.distributed)

    def pair_fields(self, values: Array, vectors: Array, residuals: Array, norms: Array) -> Any:
        """Convert rows to the caller's units in place, and lay them out as `eigenpairs` does."""
        pencil = self.pencil
        with np.errstate(all="ignore"):  # the result reports an overflow
            values, norms = values * pencil.value_unit, norms * pencil.gradient_unit
            vectors *= pencil.point_unit
            residuals *= 2 * math.copysign(pencil.gradient_unit, pencil.value_unit)
        return {
            "eigenvalues": values,
            "residual_norms": norms,
            "x": (columns := vectors.T),
            "fun": sum(values.tolist()),
            "jac": residuals.T,
            "grad_norm": 2 * math.hypot(*norms),
            "eigenvectors": columns,
        }

    def result(self, status: int, fields: dict[str, Any]) -> OptimizeResult:
        self.snapshot = Problem.snapshot  # lets the solver's memory go without a collection
        fields = self.prepared.restore(fields)
        if self.prepared.scales is not None and status == Status.LINE_SEARCH_FAILED:
            # The scaled residual is the larger, and may have stalled with the true one in bounds.
            norms = 2 * fields.get("residual_norms", fields["grad_norm"] / 2)
            status = Status.CONVERGED if np.max(norms) <= (self.options.gtol or 0) else status
        fields["nfev"] = sum(problem.nfev for problem in self.problems)
        fields["njev"] = sum(problem.njev for problem in self.problems)
        fields["nmatvec"] = self.prepared.products
        fields["preconditioner"], fields["certified"] = self.preconditioner.name, False
        message = MESSAGES.get(status, "")
        is_limit = status in (Status.MAX_ITERATIONS, Status.MAX_TIME)
        if is_limit and fields["nmatvec"] > CRAWL * self.k:
            message = f"{message} {advice(self.preconditioner, self.pencil)}".strip()
        if status == Status.CONVERGED and not math.isfinite(fields["fun"]):
            status, message = Status.NOT_FINITE, "The eigenvalues overflow. Scale A down, or B up."
        return finish(status, fields, self.options._replace(is_quiet=True), self.monitor, message)
