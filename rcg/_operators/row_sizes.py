"""The size of each row of an operator, at its present scale: summed if it can be, or probed."""

from typing import NamedTuple

import numpy as np

from rcg._arrays import Array
from rcg._operators.dense import DenseOperator
from rcg._operators.inputs.wrapper import Wrapper
from rcg._operators.operator import Operator
from rcg._operators.row_sums import dense_row_sums, sparse_row_sums
from rcg._operators.sparse import SparseOperator

PROBES = 2
LIGHTEST = 1e-4  # of the median row, whose rounding reaches the others through the vectors
SAMPLE = 1000  # rows, for the median


class RowSizes(NamedTuple):
    sums: Array  # Σⱼ|aᵢⱼ|
    floor: float  # a lighter row is only resolved as finely as one of this size


def row_sizes(operator: Operator, wrapper: Wrapper) -> RowSizes:
    share = LIGHTEST
    if isinstance(operator, SparseOperator):
        sums = sparse_row_sums(*operator.arrays, operator.scale)[0]
    elif isinstance(operator, DenseOperator):
        rows = operator.array if operator.array.flags.c_contiguous else operator.array.T
        sums = dense_row_sums(rows.view(float), operator.scale)
    elif operator.is_inexact:  # its error does not shrink with a row's entries
        sums = np.full(operator.rows, abs(operator.scale) * operator.magnitude)
    else:
        sums, share = np.zeros(operator.rows), 1  # a probed row may be small by chance
        for _ in range(PROBES):
            sums += np.abs(operator.times(wrapper.random.draw(), wrapper.team))
    sample = sums[:: len(sums) // SAMPLE + 1]
    sample = np.sort(sample[sample > 0] if sample.any() else sums[sums > 0])
    median = wrapper.team.min(sample[(len(sample) - 1) // 2] if len(sample) else np.inf)
    return RowSizes(sums, share * median if median < np.inf else 0.0)
