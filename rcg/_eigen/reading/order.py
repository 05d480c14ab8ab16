"""Renumber the rows of large sparse matrices, if their products would otherwise miss the cache."""

from rcg._arrays import Array
from rcg._eigen.pencil import Pencil
from rcg._operators.entries import rows_of
from rcg._operators.operator import Operator
from rcg._operators.sparse import SparseOperator
from rcg._sparse.locality import local_order, permuted

CACHE_BYTES = 2**21
VECTOR_BYTES, PANEL_BYTES = 24, 64  # that a step keeps in use for each row: one pair, or a block


def better_order(pencil: Pencil, is_block: bool) -> Array | None:
    """The caller's row for each place."""
    is_large = pencil.rows * (PANEL_BYTES if is_block else VECTOR_BYTES) > CACHE_BYTES
    return local_order(rows_of(pencil.matrix)) if pencil.is_sparse and is_large else None


def reordered(pencil: Pencil, order: Array) -> Pencil:
    def moved(operator: Operator) -> Operator:
        assert operator.diagonal is not None
        starts, columns, values, _ = permuted(rows_of(operator), order)
        return SparseOperator(starts, columns, values, operator.magnitude, operator.diagonal[order])

    mass = None if pencil.mass is None else moved(pencil.mass)
    return Pencil(moved(pencil.matrix), mass, pencil.wrapper, pencil.threads)
