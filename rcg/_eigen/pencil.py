"""The operators of an eigenproblem: checked, scaled against overflow, and given their threads."""

import copy
import math
from typing import Any

import numpy as np

from rcg._arrays import Array, as_doubles
from rcg._eigen.arguments import Arguments
from rcg._linalg import parallel
from rcg._linalg.noise import NoiseSource
from rcg._linalg.pacer import Pacer
from rcg._linalg.team import Team
from rcg._operators.explicit import explicit_operator
from rcg._operators.implicit import implicit_operator
from rcg._operators.jacobi import Jacobi
from rcg._operators.operator import Operator
from rcg._operators.petsc import PetscOperator
from rcg._operators.sparse import SparseOperator

# Below these sizes for each thread, waking it costs more than it saves.
ENTRIES_PER_THREAD = 25_000
ROWS_PER_THREAD = 2_000


class Pencil:
    """A, B and the preconditioner. The loop minimises, so A is negated for the largest pairs."""

    def __init__(self, arguments: Arguments, team: Team) -> None:
        self.team, self.rows = team, arguments.rows
        self.dtype: type = complex if arguments.is_complex else float
        # The noise depends on the problem as well as the seed. An answer is the start's whole share
        # of an eigenspace, so after deflation the same start would miss a repeated eigenvalue.
        self.noise = NoiseSource(arguments.key, self.rows, arguments.is_complex, team)
        if arguments.constraints is not None:
            self.noise.depend_on(np.ones(len(arguments.constraints)))

        self.matrix = self.wrap(arguments.matrix, "A")
        if arguments.largest:
            self.matrix.scale *= -1
        self.mass: Operator | None = None
        if arguments.mass is not None:
            self.mass = self.wrap(arguments.mass, "B")
            self.require_positive_diagonal(self.mass, "B")

        self.preconditioner: Operator | Array | None = None
        self.preconditioner_scale = 1.0
        self.jacobi: Jacobi | None = None
        if isinstance(arguments.preconditioner, str):
            self.choose_preconditioner()
        elif arguments.preconditioner is not None:
            self.take_preconditioner(arguments.preconditioner)
        if self.jacobi is None:
            self.matrix.diagonal = None
        self.pacer: Pacer | None = None
        self.choose_threads(arguments.workers)

    def wrap(self, source: Any, name: str, strict: bool = True) -> Operator:
        team = self.team
        if callable(source):
            operator = team.together(
                implicit_operator, source, name, self.rows, self.dtype, team, self.noise, strict
            )
            if isinstance(source, PetscOperator):
                operator.diagonal = source.local_diagonal()
        else:
            operator = explicit_operator(source, name, self.dtype, strict)
            if strict and operator.diagonal is not None:
                self.noise.depend_on(operator.diagonal)
        operator.scale = moderating_scale(operator.magnitude)
        return operator

    def require_positive_diagonal(self, operator: Operator, name: str) -> None:
        if operator.diagonal is not None:
            lowest = -self.team.max(-float(operator.diagonal.min(initial=math.inf)))
            if lowest <= 0:
                raise ValueError(f"{name} is not positive definite: its diagonal holds {lowest:g}.")

    def take_preconditioner(self, source: Any) -> None:
        operator = self.wrap(source, "preconditioner", strict=False)
        self.require_positive_diagonal(operator, "The preconditioner")
        self.preconditioner, self.preconditioner_scale = operator, operator.scale
        if operator.diagonal is not None and is_diagonal(operator):
            self.take_weights(operator.diagonal * operator.scale)

    def choose_preconditioner(self) -> None:
        diagonal = self.matrix.diagonal
        if diagonal is None:
            return
        if self.mass is None or self.mass.diagonal is not None:
            jacobi = Jacobi(self.matrix, self.mass, self.team)
            self.jacobi = jacobi if jacobi.is_useful else None
            return
        # Nothing is known of B, so only σ = 0 is safe, and only for a positive diagonal.
        diagonal = diagonal * self.matrix.scale
        lowest = -self.team.max(-float(diagonal.min(initial=math.inf)))
        if lowest > 0:
            self.take_weights(lowest / diagonal)

    def take_weights(self, weights: Array) -> None:
        self.preconditioner = np.repeat(weights, 2) if self.dtype is complex else weights

    def with_only(self, matrix: Operator, weights: Array) -> "Pencil":
        """Return the plain eigenproblem of `matrix`, with a diagonal preconditioner."""
        alone = copy.copy(self)
        alone.matrix, alone.mass, alone.jacobi, alone.pacer = matrix, None, None, None
        alone.take_weights(weights)
        return alone

    def choose_threads(self, workers: int | None) -> None:
        team = self.team
        if workers is not None:
            cores = parallel.core_count()
            team.threads = team.product_threads = cores if workers < 0 else min(workers, 4 * cores)
            return
        # BLAS and users' functions bring their own thread pools, which ours would fight.
        entries = 0
        for operator in (self.matrix, self.mass, self.preconditioner):
            if isinstance(operator, SparseOperator):
                entries = max(entries, operator.entries * (1 + operator.is_complex))
            elif isinstance(operator, Operator):
                return
        if entries >= 2 * ENTRIES_PER_THREAD and (allowed := parallel.default_threads()) > 1:
            product_threads = min(allowed, entries // ENTRIES_PER_THREAD)
            threads = max(1, min(allowed, self.matrix.length // ROWS_PER_THREAD))
            self.pacer = Pacer(team, threads, product_threads)

    def moderate(self, vector: Array, name: str) -> Array | None:
        """Return a caller's vector with entries that cannot overflow, or None if it is zero."""
        vector = as_doubles(vector, self.dtype)
        peak = self.team.max(float(np.abs(vector.view(float)).max(initial=0)))
        if not peak < math.inf:
            raise ValueError(f"{name} must be finite, but it holds NaN or inf.")
        if peak == 0:
            return None
        return vector if 1e-6 < peak < 1e3 else (vector.view(float) / peak).view(self.dtype)


def is_diagonal(operator: Operator) -> bool:
    """Whether an operator, whose diagonal has no zeros, is known to hold nothing else."""
    return isinstance(operator, SparseOperator) and operator.entries == operator.rows


def moderating_scale(magnitude: float) -> float:
    """Return an even power of two that brings an extreme magnitude near 1, or else 1."""
    exponent = math.frexp(magnitude)[1]
    return 1.0 if abs(exponent) < 60 else 4.0 ** -max(-500, min(exponent // 2, 500))
