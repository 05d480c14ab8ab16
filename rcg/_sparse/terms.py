"""A matrix is given as a sum of terms, so that A − σB is never formed. Nothing is copied."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array


class Rows(NamedTuple):
    """`scale` times a Hermitian matrix in sound, sorted compressed rows with 32-bit indices."""

    starts: Array
    columns: Array
    values: Array
    scale: float

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def as_scipy(self) -> sp.csr_array:
        """It may share the arrays."""
        values = self.values if self.scale == 1 else self.values * self.scale
        return sp.csr_array((values, self.columns, self.starts), (self.size, self.size))

    def diagonal(self) -> Array:
        unscaled = sp.csr_array((self.values, self.columns, self.starts), (self.size, self.size))
        return self.scale * unscaled.diagonal().real


class Dense(NamedTuple):
    """`scale` times a contiguous Hermitian array."""

    values: Array
    scale: float

    @property
    def size(self) -> int:
        return len(self.values)


Term = Rows | Dense
Terms = Sequence[Term]


def identity(size: int, dtype: Any) -> Rows:
    starts = np.arange(size + 1, dtype=np.int32)
    return Rows(starts, starts[:-1], np.ones(size, dtype), 1.0)


def as_term(matrix: Any) -> Term:
    """Of a Hermitian array or sparse matrix of doubles, real or complex."""
    if not sp.issparse(matrix):
        return Dense(matrix if matrix.flags.forc else np.ascontiguousarray(matrix), 1.0)
    rows = sp.csr_array(matrix)
    if max(rows.nnz, *rows.shape) >= 2**31:
        raise ValueError("A matrix with 2³¹ entries or more cannot be factorised.")
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    starts, columns = (np.ascontiguousarray(part, np.int32) for part in (rows.indptr, rows.indices))
    return Rows(starts, columns, np.ascontiguousarray(rows.data), 1.0)


def times(terms: Terms, columns: Array) -> Array:
    """The product with the sum of the terms."""
    product = np.zeros_like(columns)
    for term in terms:
        matrix = term.values
        if isinstance(term, Rows):
            matrix = sp.csr_array((matrix, term.columns, term.starts), (term.size, term.size))
        product += term.scale * (matrix @ columns)
    return product
