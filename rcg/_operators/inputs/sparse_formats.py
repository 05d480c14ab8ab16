"""Get CSR arrays out of any SciPy sparse format, without trusting its structure.

SciPy's conversions do not check indices, and a matrix's arrays can be changed after it is made.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array, as_doubles


def malformed(name: str, cause: str) -> ValueError:
    return ValueError(f"{name} is a malformed sparse matrix: {cause}.")


def compressed_rows(matrix: Any, name: str, dtype: type) -> tuple[Array, Array, Array]:
    """Return starts, columns and values of A, or of Aᴴ for CSC. Their entries are unchecked."""
    if matrix.format not in ("csr", "csc"):
        matrix = CONVERTERS.get(matrix.format, lambda other, _: other.tocsr())(matrix, name)
    starts, columns, values = matrix.indptr, matrix.indices, matrix.data
    require_vectors(name, starts, columns, values)
    if len(starts) != matrix.shape[0] + 1:
        raise malformed(name, f"indptr has {len(starts)} entries for {matrix.shape[0]} rows")
    index = np.int32 if starts.dtype == columns.dtype == np.int32 else np.int64
    values = as_doubles(values, dtype)
    if matrix.format == "csc" and dtype is complex:
        values = values.conj()
    return as_doubles(starts, index), as_doubles(columns, index), values


def require_vectors(name: str, first: Any, second: Any, values: Any) -> None:
    for array, kinds in ((first, "iu"), (second, "iu"), (values, "biufc")):
        if not (isinstance(array, np.ndarray) and array.ndim == 1 and array.dtype.kind in kinds):
            raise malformed(name, "its indices and values must be vectors of integers and numbers")


def require_range(name: str, indices: Array, stop: int) -> None:
    if indices.size and not 0 <= indices.min() <= indices.max() < stop:
        raise malformed(name, "its indices are out of range")


def summable(values: Array) -> Array:
    # Duplicates of a narrow integer would wrap round; SciPy also refuses a foreign byte order.
    kind = values.dtype.kind
    return values.astype(float if kind in "iu" else values.dtype.newbyteorder("="), copy=False)


def from_coo(matrix: Any, name: str) -> Any:
    rows, columns, values = matrix.row, matrix.col, matrix.data
    require_vectors(name, rows, columns, values)
    if not len(rows) == len(columns) == len(values):
        raise malformed(name, "row, col and data differ in length")
    require_range(name, rows, matrix.shape[0])
    require_range(name, columns, matrix.shape[0])
    index = np.int32 if matrix.shape[0] < 2**31 else np.int64  # SciPy keeps the width it is given
    places = rows.astype(index, copy=False), columns.astype(index, copy=False)
    return sp.csr_array((summable(values), places), shape=matrix.shape)


def from_bsr(matrix: Any, name: str) -> Any:
    try:
        copy = sp.bsr_array((matrix.data, matrix.indices, matrix.indptr), matrix.shape, copy=True)
        copy.check_format(full_check=True)
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise malformed(name, str(error)) from error
    if np.any(np.diff(copy.indptr) < 0) or any(np.mod(matrix.shape, copy.blocksize)):
        raise malformed(name, "indptr or the block size does not fit")
    return copy.tocsr()


def from_dia(matrix: Any, name: str) -> Any:
    try:
        offsets = np.asarray(matrix.offsets)
        inside = (-matrix.shape[0] < offsets) & (offsets < matrix.shape[0])
        values = matrix.data if inside.all() else matrix.data[inside]
        return sp.dia_array((values, offsets[inside]), shape=matrix.shape).tocsr()
    except (ValueError, IndexError) as error:
        raise malformed(name, str(error)) from error


def from_lil(matrix: Any, name: str) -> Any:
    lengths = list(map(len, matrix.rows))
    if len(lengths) != matrix.shape[0] or lengths != list(map(len, matrix.data)):
        raise malformed(name, "rows and data differ in length")
    return matrix.tocsr()


CONVERTERS = {"coo": from_coo, "bsr": from_bsr, "dia": from_dia, "lil": from_lil}
