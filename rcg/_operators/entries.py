"""The entries of an explicit operator, for the algorithms that need more than products."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._operators.dense import DenseOperator
from rcg._operators.operator import Operator
from rcg._operators.sparse import SparseOperator


class Rows(NamedTuple):
    """Sorted compressed rows with 32-bit indices. The operator is `scale` times these."""

    starts: Array
    columns: Array
    values: Array
    scale: float

    def as_scipy(self) -> sp.csr_array:
        size = len(self.starts) - 1
        return sp.csr_array((self.values * self.scale, self.columns, self.starts), (size, size))

    def diagonal(self) -> Array:
        size = len(self.starts) - 1
        unscaled = sp.csr_array((self.values, self.columns, self.starts), (size, size))
        return self.scale * unscaled.diagonal().real


def has_entries(operator: Operator | None) -> bool:
    """None stands for the identity."""
    return operator is None or isinstance(operator, DenseOperator) or has_rows(operator)


def has_rows(operator: Operator | None) -> bool:
    return isinstance(operator, SparseOperator) and max(operator.entries, operator.rows) < 2**31


def rows_of(operator: Operator) -> Rows:
    assert isinstance(operator, SparseOperator)
    starts, columns, values = operator.arrays
    starts, columns = (np.asarray(part, np.int32) for part in (starts, columns[: operator.entries]))
    return Rows(starts, columns, values[: operator.entries], operator.scale)


def sparse_pencil(matrix: Operator, mass: Operator | None) -> tuple[Rows, Rows] | None:
    """The rows of A and of B or the identity, unless one of them is dense."""
    if not (has_rows(matrix) and (mass is None or has_rows(mass))):
        return None
    rows = rows_of(matrix)
    if mass is not None:
        return rows, rows_of(mass)
    starts = np.arange(matrix.rows + 1, dtype=np.int32)
    return rows, Rows(starts, starts[:-1], np.ones(matrix.rows, rows.values.dtype), 1.0)


def sparse_diagonal(values: Array) -> sp.dia_array:
    """As `diags_array`, which SciPy 1.11 lacks."""
    return sp.dia_array((values[None], [0]), shape=(len(values), len(values)))


def scaled_both_sides(matrix: Any, scales: Array) -> Any:
    """S·matrix·S for a diagonal S, as a new array or CSR matrix."""
    if isinstance(matrix, np.ndarray):
        return scales[:, None] * matrix * scales
    diagonal = sparse_diagonal(scales)
    return diagonal @ sp.csr_array(matrix) @ diagonal


def sparse_shifted(matrix: Rows, mass: Rows, shift: float) -> sp.csr_array:
    """A − shift·B, with values of its own."""
    return matrix.as_scipy() - shift * mass.as_scipy() if shift else matrix.as_scipy()


def dense_shifted(matrix: Operator, mass: Operator | None, shift: float) -> Array:
    """A − shift·B, as a new array."""
    shifted = dense_copy(matrix)
    if mass is None:
        shifted[np.diag_indices_from(shifted)] -= shift
    else:
        shifted -= shift * dense_copy(mass)
    return shifted


def dense_copy(operator: Operator) -> Array:
    if isinstance(operator, DenseOperator):
        return operator.scale * operator.array
    return rows_of(operator).as_scipy().toarray()


def product_work(operator: Operator | None) -> float:
    """About the nanoseconds of one product, on the scale of all estimates of work."""
    if operator is None:
        return 0
    if isinstance(operator, SparseOperator):
        return (0.8 * operator.entries + operator.rows) * (1 + 1.5 * operator.is_complex)
    return 0.25 * operator.rows * operator.length
