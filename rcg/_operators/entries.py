"""The entries of an explicit operator, for the algorithms that need more than products."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._operators.dense import DenseOperator
from rcg._operators.operator import Operator
from rcg._operators.sparse import SparseOperator
from rcg._sparse.terms import Dense, Rows, Term, identity


def has_entries(operator: Operator | None) -> bool:
    """None stands for the identity."""
    return operator is None or isinstance(operator, DenseOperator) or has_rows(operator)


def has_rows(operator: Operator | None) -> bool:
    return isinstance(operator, SparseOperator) and max(operator.entries, operator.rows) < 2**31


def rows_of(operator: Operator) -> Rows:
    assert isinstance(operator, SparseOperator)
    return Rows(*operator.narrow_arrays, operator.scale)


def term_of(operator: Operator) -> Term:
    if isinstance(operator, DenseOperator):
        return Dense(operator.array, operator.scale)
    return rows_of(operator)


def pencil_terms(matrix: Operator, mass: Operator | None) -> tuple[Term, Term]:
    """Of A, and of B or the identity."""
    first = term_of(matrix)
    return first, identity(matrix.rows, first.values.dtype) if mass is None else term_of(mass)


def shifted_terms(terms: tuple[Term, Term], shift: float) -> list[Term]:
    """A − shift·B."""
    matrix, mass = terms
    return [matrix, mass._replace(scale=-shift * mass.scale)] if shift else [matrix]


def sparse_diagonal(values: Array) -> sp.dia_array:
    """As `diags_array`, which SciPy 1.11 lacks."""
    return sp.dia_array((values[None], [0]), shape=(len(values), len(values)))


def scaled_both_sides(operator: Operator, scales: Array) -> Any:
    """S·M·S for a diagonal S and the operator's entries M, as a new array or CSR matrix."""
    if isinstance(operator, DenseOperator):
        return scales[:, None] * operator.array * scales
    starts, columns, values, _ = rows_of(operator)
    values = np.repeat(scales, np.diff(starts)) * values * scales[columns]
    return sp.csr_array((values, columns, starts), (len(scales),) * 2)


def dense_copy(operator: Operator) -> Array:
    if isinstance(operator, DenseOperator):
        return operator.scale * operator.array
    return rows_of(operator).as_scipy().toarray()
