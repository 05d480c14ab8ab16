"""The entries of an explicit operator, for the algorithms that need more than products."""

from typing import NamedTuple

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


def identity_rows(size: int, dtype: type) -> Rows:
    starts = np.arange(size + 1, dtype=np.int32)
    return Rows(starts, starts[:-1], np.ones(size, dtype), 1.0)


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
