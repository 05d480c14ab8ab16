"""Columns of a Jacobian that one product or difference can find together."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array, read_array, require_memory
from rcg._minimize.models.coordinates import Pieces
from rcg._minimize.models.matrices import (
    check_indices,
    compressed_rows,
    with_columns_at,
    with_values,
)
from rcg._minimize.squares.colouring import colours_of


def read_sparsity(sparsity: Any, rows: int, pieces: Pieces) -> Any:
    """Return the pattern of `jac_sparsity`, with its columns in our order."""
    if not sp.issparse(sparsity):
        sparsity = np.atleast_2d(read_array(sparsity, "jac_sparsity"))
    else:
        check_indices(sparsity, "jac_sparsity")
    if tuple(sparsity.shape) != (shape := (rows, pieces.geometry.size)):
        raise ValueError(
            f"jac_sparsity must have shape {shape}, not {tuple(sparsity.shape)}: a row for each "
            "residual, and a column for each real number of the point."
        )
    pattern = compressed_rows(sp.csr_array(sparsity, copy=True) != 0)
    order = pieces.public_order
    return pattern if order is None else with_columns_at(pattern, order)


class Groups:
    """Without a pattern, each column is a group."""

    def __init__(self, shape: tuple[int, int], pattern: Any) -> None:
        self.pattern = pattern
        if pattern is None:
            purpose = "Without jac_sparsity, the Jacobian"
            require_memory(3 * 8 * shape[0] * shape[1], purpose)
            self.colours = np.arange(shape[1])
        else:
            pattern.sort_indices()  # or SciPy would, and move the entries
            self.colours = colours_of(pattern)
            rows = np.repeat(np.arange(shape[0]), np.diff(pattern.indptr))
            entry_colours = self.colours[pattern.indices]
            entries = np.argsort(entry_colours, kind="stable")
            cuts = np.cumsum(np.bincount(entry_colours, minlength=self.colours.max() + 1))[:-1]
            self.entries, self.rows = np.split(entries, cuts), np.split(rows[entries], cuts)
        self.shape, self.count = shape, int(self.colours.max(initial=-1)) + 1

    def empty(self) -> Any:
        if self.pattern is None:
            return np.zeros(self.shape, order="F")
        return with_values(self.pattern, np.zeros(self.pattern.nnz))

    def store(self, matrix: Any, group: int, sums: Array) -> None:
        """`sums` is the sum of that group's columns."""
        if self.pattern is None:
            matrix[:, group] = sums
        else:
            matrix.data[self.entries[group]] = sums[self.rows[group]]

    def column_norms(self, row_sizes: Array) -> Array:
        """The norm of `row_sizes` over the rows of each column."""
        if self.pattern is None:
            return np.full(self.shape[1], np.linalg.norm(row_sizes))
        return np.sqrt(with_values(self.pattern, np.ones(self.pattern.nnz)).T @ row_sizes**2)
