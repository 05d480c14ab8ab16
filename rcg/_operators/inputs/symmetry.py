"""Decide whether a matrix's asymmetry is only rounding, and explain it if it is not.

Entry (i, j) may differ from its mirror image by a tolerance times √(sᵢ·sⱼ), where sᵢ is the largest
entry of row and column i. So one huge entry, such as a penalty, excuses nothing elsewhere. The
median of s is a floor on that scale, for rows that cancellation has left as pure noise.
"""

from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array

ENTRIES_AT_ONCE = 2**20  # of a dense matrix, to bound the memory and hear signals


def check_dense(array: Array, name: str, asymmetry: float, tolerance: float) -> None:
    """`asymmetry` is the largest entry of A − Aᴴ."""
    if asymmetry <= tolerance * np.median(np.abs(array.diagonal())):
        return
    indices = np.arange(len(array))
    bands = np.array_split(indices, min(len(array), array.size // ENTRIES_AT_ONCE + 1))
    sizes = np.concatenate(
        [np.maximum(abs(array[band]), abs(array.T[band])).max(axis=1) for band in bands]
    )
    for band in bands:
        halves = abs(array[band] / 2 - array.T[band].conj() / 2)
        if fault := worst_entry(halves, band[:, None], indices, sizes, tolerance):
            reject(name, array, *fault, np.triu(array, 1).any() and np.tril(array, -1).any())


def hermitian_part(matrix: Any, name: str, tolerance: float) -> Any:
    """Return (A + Aᴴ)/2 for a sparse A without stored zeros, if it passes."""
    half, mirror = matrix / 2, (matrix.conj().T / 2).tocsr()
    halves = abs(half - mirror).tocoo()
    sizes = 2 * abs(half).maximum(abs(mirror)).max(axis=1).toarray().ravel()
    if fault := worst_entry(halves.data, halves.row, halves.col, sizes, tolerance):
        reject(name, matrix, *fault, sp.triu(matrix, 1).nnz and sp.tril(matrix, -1).nnz)
    return half + mirror


def worst_entry(
    halves: Array, rows: Array, columns: Array, sizes: Array, tolerance: float
) -> tuple[int, int, float] | None:
    """Return the place and size of the largest difference that is more than rounding."""
    if not halves.any():
        return None
    roots = np.sqrt(sizes)
    scales = np.maximum(roots[rows] * roots[columns], np.median(sizes[sizes > 0] / 2) * 2)
    faults = np.where(halves > tolerance / 2 * scales, halves, 0)
    if not faults.any():
        return None
    at = faults.argmax()
    row, column = (int(np.broadcast_to(index, faults.shape).flat[at]) for index in (rows, columns))
    return row, column, 2 * float(faults.flat[at])


def reject(
    name: str, matrix: Any, row: int, column: int, difference: float, has_both_triangles: Any
) -> NoReturn:
    is_complex = matrix.dtype.kind == "c"
    kind, mirror = ("Hermitian", f"{name}.conj().T") if is_complex else ("symmetric", f"{name}.T")
    if row != column and not has_both_triangles:
        raise ValueError(
            f"{name} is not {kind}: only one triangle is stored. Pass the full matrix, "
            f"{name} + {mirror} minus the diagonal of {name}."
        )
    raise ValueError(
        f"{name} is not {kind}: it differs from {mirror} by {difference:.3g} "
        f"at ({row}, {column}). To symmetrise it, pass ({name} + {mirror}) / 2."
    )
