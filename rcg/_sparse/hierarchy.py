"""The levels of a multigrid preconditioner, from any way to coarsen."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.pacer import Pacer
from rcg._runtime.watch import Watch
from rcg._sparse.aggregation import Coarsening
from rcg._sparse.cycle import Level
from rcg._sparse.terms import Rows, identity

MOST_COARSEST_ROWS = 400  # that level gets a dense inverse
SHORT_ROWS = 30  # entries, with which a second smoothing step costs little beside the vectors
LIFT = 4e-7  # of each row. It makes a semidefinite matrix definite in single precision

Coarsen = Callable[[Level, Any], Coarsening | None]


class NotDefiniteError(ArithmeticError):
    """A level shows that the matrix has a negative eigenvalue."""


class Stage(NamedTuple):
    level: Level
    matrix: Any  # lifted; None on the finest level
    mass: Any


class Hierarchy:
    """For a semidefinite K. `masses` weigh its rows, and are carried to each level."""

    def __init__(
        self,
        matrix: Any,
        masses: Array,
        coarsen: Coarsen,
        new_pacer: Callable[[], Pacer],
        watch: Watch,
    ) -> None:
        self.stages: list[Stage] = []
        diagonal = matrix.diagonal().real
        usual = np.median(diagonal[diagonal > 0]) if diagonal.max() > 0 else 1
        lift = diagonal_matrix(LIFT * np.where(diagonal > 0, diagonal, usual))
        mass = diagonal_matrix(masses)
        step: Coarsening | None = None
        while True:
            addend = lift.diagonal().real
            addend = np.where(addend > 0, addend, 1)  # no candidate reached such a row
            if not np.all(diagonal + addend > 0):
                raise NotDefiniteError
            degree = 2 if matrix.nnz < SHORT_ROWS * matrix.shape[0] else 1
            level = Level(rows_of(matrix), diagonal + addend, degree, new_pacer())
            if step is not None:
                self.stages[-1].level.link(
                    level, rows_of(step.prolongator), rows_of(step.restrictor)
                )
            is_last, step = matrix.shape[0] <= MOST_COARSEST_ROWS, None
            lifted = matrix + diagonal_matrix(addend) if is_last or self.stages else None
            self.stages.append(Stage(level, lifted, mass))
            watch.check()
            if is_last or (step := coarsen(level, matrix)) is None:
                break
            matrix, diagonal, T = step.matrix, step.matrix.diagonal().real, step.tentative.tocsr()
            mass, lift = (T.conj().T @ (part @ T) for part in (mass, lift))
        self.finest = self.stages[0].level

    def finish(self, shift: float) -> Level:
        """Invert K + shift·masses on the coarsest level, and let go of all but the cycle."""
        level, matrix, mass = self.stages[-1]
        self.stages = []
        if matrix is not None and matrix.shape[0] <= MOST_COARSEST_ROWS:
            scales = np.outer(level.scales, level.scales)
            scaled = scales * (matrix + shift * mass).toarray() + LIFT * np.eye(len(scales))
            try:
                with one_blas_thread:
                    inverse = scipy.linalg.cho_solve(
                        scipy.linalg.cho_factor(scaled), np.eye(len(scales))
                    )
            except scipy.linalg.LinAlgError:
                raise NotDefiniteError from None
            level.end_with(rows_of(sp.csr_array(scales * inverse)))
        return self.finest

    def to_finest(self, vectors: Array, depth: int) -> Array:
        """Prolong the rows of an array from that level."""
        for stage in reversed(self.stages[:depth]):
            vectors = stage.level.prolonged(np.ascontiguousarray(vectors))
        return vectors


def diagonal_matrix(entries: Array) -> sp.csr_array:
    return identity(len(entries), float)._replace(values=entries).as_scipy()


def rows_of(matrix: Any) -> Rows:
    """They need not be sorted here."""
    matrix = matrix.tocsr()
    starts, columns = (np.asarray(part, np.int32) for part in (matrix.indptr, matrix.indices))
    return Rows(starts, columns[: starts[-1]], matrix.data[: starts[-1]], 1.0)
