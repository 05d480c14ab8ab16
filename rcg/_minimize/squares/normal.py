"""The normal matrix TᵀT of a sparse T = JB, on patterns that are worked out once."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._minimize.models.coordinates import Bases, Coordinates
from rcg._minimize.models.matrices import SteadyPattern, compressed_rows, with_values
from rcg._minimize.models.products import product_pattern, product_values

LONG_ROW = 200  # entries. A few such rows, which would fill the matrix, are left to the iteration
MOST_LEFT_OUT = 50
MOST_WORK = 2000  # products for each entry of T, beyond which iterating is cheaper than assembly


class NormalMatrices:
    def __init__(self) -> None:
        self.steady, self.version = SteadyPattern(), 0

    def tangent(self, jacobian: Any, coordinates: Coordinates) -> Any:
        """Return T, and take note of its pattern."""
        jacobian = self.steady.fitted(jacobian)
        is_new, self.version = self.version != self.steady.version, self.steady.version
        if isinstance(coordinates, Bases):
            basis = coordinates.matrix
            if is_new:
                self.starts, self.columns = product_pattern(jacobian, basis)
            values = product_values(jacobian, basis, self.starts, self.columns)
            jacobian = sp.csr_array(
                (values, self.columns, self.starts), (jacobian.shape[0], basis.shape[1])
            )
        if is_new:
            lengths = np.diff(jacobian.indptr).astype(float)
            is_long = (lengths > LONG_ROW) & (lengths**2 > jacobian.nnz)
            self.is_whole = not 0 < is_long.sum() <= MOST_LEFT_OUT
            self.rows = np.ones(len(lengths), bool) if self.is_whole else ~is_long
            self.products = float(np.sum(lengths[self.rows] ** 2))
            self.pattern: Any = None
        return jacobian

    @property
    def is_affordable(self) -> bool:
        return self.products <= MOST_WORK * self.steady.pattern.nnz + 1e8

    def normal(self, tangent: Any) -> Any:
        """Return TᵀT in sorted rows, for a T on the latest pattern."""
        if not self.is_whole:
            tangent = compressed_rows(tangent[self.rows])
        if self.pattern is None:
            places = with_values(tangent, np.arange(tangent.nnz, dtype=np.int32))
            self.transpose = places.T.tocsr()
            starts, columns = product_pattern(self.transpose, tangent)
            shape = (tangent.shape[1],) * 2
            # The pattern is symmetric, and transposing sorts it.
            self.pattern = sp.csc_array(
                (np.empty(len(columns), bool), columns, starts), shape
            ).tocsr()
        transpose = with_values(self.transpose, tangent.data.take(self.transpose.data))
        values: Array = product_values(
            transpose, tangent, self.pattern.indptr, self.pattern.indices
        )
        return with_values(self.pattern, values)
