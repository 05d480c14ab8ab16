"""Read a derivative that comes as a matrix, and keep its pattern the same from point to point."""

import copy
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rcg._arrays import Array, dtype_of, precision_of, read_array

MOST_GROWTH = 2  # a pattern that has gathered this many times the entries in use starts afresh


class Shielded(LinearOperator):
    """The caller's operator, which may overwrite its arguments and reuse its results."""

    def __init__(self, operator: LinearOperator) -> None:
        super().__init__(float, operator.shape)
        self.operator = operator

    def _matvec(self, v: Array) -> Array:
        return np.array(self.operator.matvec(np.array(v, float).ravel()), float)

    def _rmatvec(self, w: Array) -> Array:
        return np.array(self.operator.rmatvec(np.array(w, float).ravel()), float)


def read_matrix(value: Any, shape: tuple[int, int], name: str) -> tuple[Any, float]:
    """Return an array, compressed rows or an operator of our own, and its precision."""
    if sp.issparse(value):
        matrix = value
    elif isinstance(value, LinearOperator) or hasattr(value, "matvec"):
        matrix = aslinearoperator(value)
    else:
        matrix = read_array(value, name)
        if matrix.size == shape[0] * shape[1] and (matrix.ndim != 2 or 1 in shape):
            matrix = matrix.reshape(shape)
    dtype = dtype_of(matrix)
    if dtype is not None and dtype.kind == "c":
        raise TypeError(
            f"{name} must be real. A complex entry of the point has two columns, for its real and "
            "imaginary parts."
        )
    if tuple(matrix.shape) != shape:
        raise ValueError(
            f"{name} must have shape {shape}, not {tuple(matrix.shape)}. It has a column for each "
            "real number of the point, in C order, with the parts of a tuple one after another."
        )
    if sp.issparse(matrix):
        check_indices(matrix, name)
        matrix = compressed_rows(matrix)
    elif isinstance(matrix, np.ndarray):
        matrix = np.array(matrix, float)
    else:
        matrix = Shielded(matrix)
    return matrix, precision_of(dtype)


def check_indices(matrix: Any, name: str) -> None:
    """SciPy builds compressed matrices from any indices, and its compiled code trusts them."""
    if matrix.format in ("csr", "csc", "bsr"):
        try:
            copy.copy(matrix).check_format()  # which may replace the arrays
        except ValueError as error:
            raise ValueError(f"{name} has an invalid index: {error}.") from None


def compressed_rows(matrix: Any) -> Any:
    """A copy, with doubles and 32-bit indices."""
    rows = matrix.tocsr()
    if max(rows.nnz, *rows.shape) >= 2**31:
        raise ValueError("A sparse matrix with 2³¹ entries or more is too large.")
    parts = zip((rows.data, rows.indices, rows.indptr), (float, np.int32, np.int32), strict=True)
    return sp.csr_array(tuple(np.array(part, dtype) for part, dtype in parts), rows.shape)


def is_finite(matrix: Any) -> bool:
    if isinstance(matrix, LinearOperator):
        return True
    return bool(np.isfinite(matrix.data if sp.issparse(matrix) else matrix).all())


def with_values(pattern: Any, values: Array) -> Any:
    return sp.csr_array((values, pattern.indices, pattern.indptr), pattern.shape)


def same_pattern(a: Any, b: Any) -> bool:
    return np.array_equal(a.indptr, b.indptr) and np.array_equal(a.indices, b.indices)


def with_columns_at(matrix: Any, places: Array) -> Any:
    """Move column j to places[j]."""
    if sp.issparse(matrix):
        indices = places[matrix.indices].astype(np.int32)
        return sp.csr_array((matrix.data, indices, matrix.indptr), matrix.shape)
    if isinstance(matrix, np.ndarray):
        return matrix[:, np.argsort(places)]
    return matrix @ aslinearoperator(sp.identity(len(places), format="csr")[places])


class SteadyPattern:
    """Entries that vanish at some points often drop out of a matrix. This stores zeros there.

    `version` changes with the pattern, so that what was derived from it can be kept until then.
    """

    def __init__(self) -> None:
        self.pattern: Any = None
        self.version = 0

    def fitted(self, matrix: Any) -> Any:
        """Return `matrix`, whose arrays may be overwritten, in sorted rows on the pattern."""
        if self.pattern is not None and same_pattern(matrix, self.pattern):
            return matrix
        matrix.sum_duplicates()
        if self.pattern is not None and same_pattern(matrix, self.pattern):
            return matrix
        if self.pattern is None or self.pattern.nnz > MOST_GROWTH * matrix.nnz + matrix.shape[0]:
            self.pattern, self.version = matrix, self.version + 1
            return matrix
        ones = (with_values(each, np.ones(each.nnz)) for each in (self.pattern, matrix))
        union = compressed_rows(next(ones) + 2 * next(ones))
        union.sort_indices()
        values = np.zeros(union.nnz)
        values[union.data >= 2] = matrix.data
        if union.nnz > self.pattern.nnz:
            self.pattern, self.version = union, self.version + 1
        return with_values(self.pattern, values)


def with_scaled_rows(matrix: Any, factors: Array) -> Any:
    if sp.issparse(matrix):
        return with_values(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))
    return matrix * factors[:, None]


def with_scaled_columns(matrix: Any, factors: Array) -> Any:
    if sp.issparse(matrix):
        return with_values(matrix, matrix.data * factors[matrix.indices])
    return matrix * factors


def column_squares(matrix: Any) -> Array:
    if sp.issparse(matrix):
        return with_values(matrix, matrix.data**2).T @ np.ones(matrix.shape[0])
    return np.einsum("ij,ij->j", matrix, matrix)
