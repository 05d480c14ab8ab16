"""Check an array or a sparse matrix and wrap it as an operator."""

import math
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array, as_doubles, precision_of, require_memory
from rcg._kernels.blas import LARGEST_SIZE
from rcg._operators.dense import DenseOperator
from rcg._operators.inputs.sparse_check import inspect
from rcg._operators.inputs.sparse_formats import compressed_rows, malformed
from rcg._operators.inputs.symmetry import check_dense, hermitian_part
from rcg._operators.operator import Operator
from rcg._operators.sparse import SparseOperator


def explicit_operator(matrix: Any, name: str, dtype: type, strict: bool = True) -> Operator:
    """Unless `strict`, a matrix that is not Hermitian stands for its Hermitian part."""
    # Rounding in a product such as Q·D·Qᵀ stays well below this share of the entries nearby.
    precision = precision_of(matrix.dtype)
    tolerance = (1000 if precision < 1e-10 else 30) * precision if strict else math.inf
    if isinstance(matrix, np.ndarray):
        return dense_operator(matrix, name, dtype, tolerance)
    return sparse_operator(matrix, name, dtype, tolerance)


def dense_operator(matrix: Array, name: str, dtype: type, tolerance: float) -> Operator:
    if len(matrix) > LARGEST_SIZE:
        raise ValueError(f"{name} has {len(matrix)} rows, but BLAS takes at most {LARGEST_SIZE}.")
    if matrix.dtype != dtype or not matrix.flags.forc:
        require_memory(matrix.size * np.dtype(dtype).itemsize, f"A contiguous copy of {name}")
    array = as_doubles(matrix, dtype, "K")
    operator = DenseOperator(array)
    if math.isnan(operator.asymmetry):
        reject_not_finite(name)
    if operator.asymmetry > 0 and tolerance < math.inf:
        check_dense(array, name, operator.asymmetry, tolerance)
    if operator.asymmetry > 0 and tolerance > 1e-10:  # too coarse to trust one triangle
        return DenseOperator(array / 2 + array.conj().T / 2)
    return operator


def sparse_operator(matrix: Any, name: str, dtype: type, tolerance: float) -> Operator:
    arrays = compressed_rows(matrix, name, dtype)
    findings = inspect(*arrays)
    if not findings.in_range:
        raise malformed(name, "its indices are out of range")
    if findings.finite and not findings.mirrored:
        starts, columns, values = arrays
        tidy = sp.csr_matrix((values, columns, starts), shape=matrix.shape, copy=True)
        tidy.sum_duplicates()
        tidy.eliminate_zeros()
        findings = inspect(*(arrays := compressed_rows(tidy, name, dtype)))
        if findings.finite and not findings.mirrored:
            tidy = hermitian_part(tidy, name, tolerance)
            findings = inspect(*(arrays := compressed_rows(tidy, name, dtype)))
    if not findings.finite:
        reject_not_finite(name)
    return SparseOperator(*arrays, findings.magnitude, findings.diagonal)


def reject_not_finite(name: str) -> NoReturn:
    raise ValueError(f"{name} must be finite, but it holds NaN or inf.")
