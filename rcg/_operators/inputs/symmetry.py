"""Decide whether a matrix's asymmetry is only rounding, and take its Hermitian part.

Entry (i, j) may differ from its mirror image by a tolerance times √(sᵢ·sⱼ), where sᵢ is the largest
entry of row and column i. So one huge entry, such as a penalty, excuses nothing elsewhere. The
median of s is a floor on that scale, for rows that cancellation has left as pure noise.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rcg._arrays import SINGLE_EPSILON, Array
from rcg._operators.inputs.advice import not_hermitian

ROUNDINGS = 30  # a product such as Q·D·Qᵀ stays well below this many, of the entries nearby
TILE = 128  # a tile and its mirror image stay in the cache
SAMPLED_ROWS = 33  # enough for a median


def tolerance_for(precision: float, terms: int) -> float:
    """Doubles may have been singles once, and a sum along a row gathers √terms roundings."""
    return max(ROUNDINGS * precision, (ROUNDINGS + math.sqrt(terms)) * SINGLE_EPSILON)


def tiles(n: int) -> Iterator[tuple[slice, slice]]:
    """Cover the upper triangle."""
    for top in range(0, n, TILE):
        for left in range(top, n, TILE):
            yield slice(top, top + TILE), slice(left, left + TILE)


def dense_asymmetry(array: Array, name: str, difference: float, precision: float) -> float:
    """Return the largest `difference` from Aᴴ as a share of a typical row, if A passes."""
    n = len(array)
    tolerance = tolerance_for(precision, n)
    typical = median(abs(array[:: n // SAMPLED_ROWS + 1]).max(axis=1))
    share = difference / typical if typical else math.inf
    if share <= tolerance:
        return share
    sizes, indices = np.zeros(n), np.arange(n)
    for rows, columns in tiles(n):
        larger = np.maximum(abs(array[rows, columns]), abs(array[columns, rows]).T)
        sizes[rows] = np.maximum(sizes[rows], larger.max(axis=1))
        sizes[columns] = np.maximum(sizes[columns], larger.max(axis=0))
    allowance = Allowance(sizes, tolerance)
    for rows, columns in tiles(n):
        halves = abs(array[rows, columns] / 2 - array[columns, rows].T.conj() / 2)
        if fault := allowance.worst_entry(halves, indices[rows, None], indices[columns]):
            raise not_hermitian(name, array, *fault, tolerance)
    return share


def dense_hermitian_part(array: Array, overwrite: bool) -> Array:
    part = array if overwrite else np.empty_like(array)
    for rows, columns in tiles(len(array)):
        tile = array[rows, columns] * 0.5
        tile += array[columns, rows].T.conj() * 0.5
        part[rows, columns], part[columns, rows] = tile, tile.T.conj()
    return part


def hermitian_part(matrix: Any, name: str, precision: float) -> Any:
    """Return (A + Aᴴ)/2 for a CSR array without stored zeros, if it passes."""
    half, mirror = matrix / 2, (matrix.conj().T / 2).tocsr()
    tolerance = tolerance_for(precision, np.diff(matrix.indptr).max())
    if tolerance < math.inf and (halves := abs(half - mirror).tocoo()).nnz:
        sizes = 2 * abs(half).maximum(abs(mirror)).max(axis=1).toarray().ravel()
        if fault := Allowance(sizes, tolerance).worst_entry(halves.data, halves.row, halves.col):
            raise not_hermitian(name, matrix, *fault, tolerance)
    return half + mirror


def median(values: Array) -> float:
    """The lower one, which takes no sum that could overflow."""
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle])


class Allowance:
    """How far each entry may be from its mirror image."""

    def __init__(self, sizes: Array, tolerance: float) -> None:
        self.roots, self.floor, self.tolerance = np.sqrt(sizes), median(sizes[sizes > 0]), tolerance

    def worst_entry(
        self, halves: Array, rows: Array, columns: Array
    ) -> tuple[int, int, float] | None:
        """Return the place and size of the largest difference that is more than rounding."""
        scales = np.maximum(self.roots[rows] * self.roots[columns], self.floor)
        faults = np.where(halves > self.tolerance / 2 * scales, halves, 0)
        if not faults.any():
            return None
        at = faults.argmax()
        row, column = (
            int(np.broadcast_to(index, faults.shape).flat[at]) for index in (rows, columns)
        )
        return row, column, 2 * float(faults.flat[at])
