"""The whole space in one step, by LAPACK."""

from typing import Any

import numpy as np
import scipy.linalg

from rcg._arrays import Array
from rcg._eigen.costs import StepCost
from rcg._eigen.errors import InfiniteError, NotFiniteError
from rcg._eigen.methods.block.iteration import Iteration, Task
from rcg._eigen.pencil import Pencil
from rcg._eigen.targets.target import Target
from rcg._operators.entries import dense_copy, has_entries
from rcg._operators.operator import Operator
from rcg._solver.line import RUNNING
from rcg._status import Status

FEW = 0.1  # of the pairs, which are quicker to find without the others


class Dense(Iteration):
    """`first_pair` is a value and a residual for the history's first row."""

    def __init__(
        self, task: Task, pencil: Pencil, target: Target, first_pair: tuple[float, float]
    ) -> None:
        super().__init__(task, StepCost(0, 0, 0))
        self.task, self.pencil, self.target, self.first_pair = task, pencil, target, first_pair

    def run(self, budget: float) -> int:
        if (status := self.show(*self.first_pair, False)) != RUNNING:
            return status
        pencil, basis, team = self.pencil, self.task.basis, self.pencil.team
        A, B, free = self.whole(pencil.matrix), None, None
        if pencil.mass is not None:
            B = self.whole(pencil.mass)
        if basis.fixed:
            normals = np.hstack(team.gather(basis.images_of_rows()[: basis.fixed])).T
            free = scipy.linalg.qr(normals)[0][:, basis.fixed :]
            A, B = free.conj().T @ A @ free, None if B is None else free.conj().T @ B @ free
        try:
            values, vectors = team.broadcast(self.solve(A, B))
        except scipy.linalg.LinAlgError:
            return Status.STALLED
        vectors = vectors if free is None else free @ vectors
        self.vectors = vectors[team.first_row : team.first_row + pencil.rows].T
        basis.keep(0)
        if basis.add(self.vectors) < self.task.k:
            return Status.STALLED
        basis.values, basis.errors = values.tolist(), [0.0] * self.task.k
        self.show(values[-1], 0, True)
        return Status.CONVERGED

    def whole(self, operator: Operator) -> Array:
        pencil, team = self.pencil, self.pencil.team
        if has_entries(operator):
            return dense_copy(operator)
        units: Array = np.eye(team.all_rows, pencil.rows, -team.first_row, pencil.dtype)
        array = np.hstack(team.gather(pencil.times(operator, units))).T
        if not np.isfinite(array).all():
            raise NotFiniteError
        return (array + array.conj().T) / 2

    def solve(self, A: Array, B: Array | None) -> tuple[Array, Array]:
        if B is not None and not (has_mass := B.diagonal() != 0).all():
            return self.solve_condensed(A, B, has_mass)
        if self.task.k > len(A):
            raise InfiniteError
        settings: dict[str, Any] = {"driver": "evd" if B is None else "gvd"}
        if len(A) == 1:  # an old SciPy's "evd" reserves too little room for it
            settings = {}
        elif self.target.is_an_end and self.task.k <= FEW * len(A):
            settings = {
                "subset_by_index": (0, self.task.k - 1),
                "driver": "evx" if B is None else "gvx",
            }
        values, vectors = scipy.linalg.eigh(A, B, check_finite=False, **settings)
        best = self.task.order.indices(values)[: self.task.k]
        return values[best], vectors[:, best]

    def solve_condensed(self, A: Array, B: Array, has_mass: Array) -> tuple[Array, Array]:
        """Eliminate the rows without mass, whose entries follow from the others."""
        kept, massless = np.ix_(has_mass, has_mass), A[np.ix_(~has_mass, ~has_mass)]
        if not self.target.has_pole and (
            not self.target.is_an_end or np.linalg.eigvalsh(massless)[0] <= 0
        ):
            raise InfiniteError
        links = A[np.ix_(~has_mass, has_mass)]
        tail = -np.linalg.solve(massless, links)
        values, head = self.solve(A[kept] + links.conj().T @ tail, B[kept])
        vectors = np.empty((len(A), self.task.k), head.dtype)
        vectors[has_mass], vectors[~has_mass] = head, tail @ head
        return values, vectors

    def suspend(self) -> None:
        pass

    def view(self) -> tuple[Array, Array, Array]:
        """The residuals are rounding."""
        return np.array(self.task.basis.values), self.vectors.copy(), np.zeros_like(self.vectors)
