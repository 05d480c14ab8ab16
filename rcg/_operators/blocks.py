"""Products of any operator with several vectors, which are the rows of C-contiguous arrays."""

from scipy.linalg.blas import zgemm

from rcg._arrays import Array
from rcg._operators.block_kernels import multiply_into, multiply_panels, multiply_symmetric
from rcg._operators.callback import CallbackOperator
from rcg._operators.dense import DenseOperator
from rcg._operators.entries import has_rows, rows_of
from rcg._operators.operator import Operator
from rcg._runtime.pacer import Pacer
from rcg._runtime.team import Team

FEWEST = 5  # vectors that repay the packing that BLAS does
CACHED_ENTRIES = 10**6


def fewest_for_a_panel(operator: Operator) -> int:
    """A matrix beyond the cache is best read once for any number of vectors."""
    return 2 if (operator.shared_entries or 0) > CACHED_ENTRIES else 4


def multiply_block(
    operator: Operator, vectors: Array, out: Array, team: Team, pacer: Pacer | None = None
) -> Array:
    """Fill `out`, which must not overlap `vectors`, with scale·A·vector for each."""
    count, pacer = len(vectors), pacer or Pacer(Team(), 1, 1)
    array = operator.array if isinstance(operator, DenseOperator) else None
    if has_rows(operator) and count >= fewest_for_a_panel(operator):
        multiply_panels(*rows_of(operator), vectors, out, pacer)
    elif count and array is not None and not operator.is_complex:
        stored = array if array.flags.c_contiguous else array.T
        multiply_symmetric(stored, operator.scale, vectors, out, pacer)
    elif count >= FEWEST and array is not None:
        by_rows = array.flags.c_contiguous
        columns = array.T if by_rows else array
        out[:] = zgemm(operator.scale, columns, vectors.T, trans_a=by_rows).T
    elif not (isinstance(operator, CallbackOperator) and operator.try_block(vectors, out)):
        for vector, product in zip(vectors, out, strict=True):
            multiply_into(operator, vector, product, team)
        return out
    operator.count_products(count)
    return out
