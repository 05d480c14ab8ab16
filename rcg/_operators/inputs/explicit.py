"""Check an array or a sparse matrix and wrap it as an operator."""

import math
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from rcg._arrays import EPSILON, Array, as_doubles, precision_of, require_memory
from rcg._kernels.blas import LARGEST_SIZE
from rcg._operators.dense import DenseOperator
from rcg._operators.inputs.sparse_average import averaged_values
from rcg._operators.inputs.sparse_check import Findings, inspect
from rcg._operators.inputs.sparse_formats import compressed_rows, malformed
from rcg._operators.inputs.symmetry import dense_asymmetry, dense_hermitian_part, hermitian_part
from rcg._operators.operator import Operator
from rcg._operators.sparse import SparseOperator

# Up to this asymmetry, one triangle is the Hermitian part to within the rounding of a product.
TRIANGLE_TOLERANCE = 16 * EPSILON


def explicit_operator(matrix: Any, name: str, dtype: type, strict: bool = True) -> Operator:
    """Wrap the Hermitian part. If `strict`, the rest must be no more than rounding."""
    precision = precision_of(matrix.dtype) if strict else math.inf
    if isinstance(matrix, np.ndarray):
        return dense_operator(matrix, name, dtype, precision)
    return sparse_operator(matrix, name, dtype, precision)


def dense_operator(matrix: Array, name: str, dtype: type, precision: float) -> Operator:
    if len(matrix) > LARGEST_SIZE:
        raise ValueError(f"{name} has {len(matrix)} rows, but BLAS takes at most {LARGEST_SIZE}.")
    if matrix.dtype != dtype or not matrix.flags.forc:
        require_memory(matrix.size * np.dtype(dtype).itemsize, f"A contiguous copy of {name}")
    array = as_doubles(matrix, dtype, "K")
    operator = DenseOperator(array)
    if math.isnan(operator.asymmetry):
        reject_not_finite(name)
    if operator.asymmetry == 0:
        return operator
    share = dense_asymmetry(array, name, operator.asymmetry, precision)
    if share <= TRIANGLE_TOLERANCE:
        return operator
    if array is matrix:
        require_memory(2 * array.nbytes, f"The Hermitian part of {name}")
    return DenseOperator(dense_hermitian_part(array, overwrite=array is not matrix))


def sparse_operator(matrix: Any, name: str, dtype: type, precision: float) -> Operator:
    arrays = compressed_rows(matrix, name, dtype)
    findings = inspect(*arrays)
    if not findings.in_range:
        raise malformed(name, "its indices are out of range")
    if findings.finite and not findings.mirrored:
        arrays, findings = nearly_mirrored(arrays, findings)
    if findings.finite and not findings.mirrored:
        starts, columns, values = arrays
        tidy = sp.csr_array((values, columns, starts), shape=matrix.shape, copy=True)
        tidy.sum_duplicates()
        tidy.eliminate_zeros()
        findings = inspect(*(arrays := compressed_rows(tidy, name, dtype)))
        if findings.finite and not findings.mirrored:
            arrays, findings = nearly_mirrored(arrays, findings)
        if findings.finite and not findings.mirrored:
            as_given = tidy.conj().T.tocsr() if matrix.format == "csc" else tidy
            tidy = hermitian_part(as_given, name, precision)
            findings = inspect(*(arrays := compressed_rows(tidy, name, dtype)))
    if not findings.finite:
        reject_not_finite(name)
    return SparseOperator(*arrays, findings.magnitude, findings.diagonal)


def nearly_mirrored(arrays: Any, findings: Findings) -> tuple[Any, Findings]:
    """The quick way to the Hermitian part, for what assembly leaves. Otherwise nothing changes."""
    starts, columns, values = arrays
    averages = averaged_values(starts, columns, values, findings.diagonal)
    if averages is None:
        return arrays, findings
    return (starts, columns, averages), findings._replace(mirrored=True)


def reject_not_finite(name: str) -> NoReturn:
    raise ValueError(f"{name} must be finite, but it holds NaN or inf.")
