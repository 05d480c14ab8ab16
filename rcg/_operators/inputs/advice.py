"""Find out why a matrix, dense or CSR, is not Hermitian, and say what to do about it."""

from typing import Any

import numpy as np
import scipy.sparse as sp

GENERAL_SOLVER = "scipy.sparse.linalg.eigs"


def not_hermitian(
    name: str, matrix: Any, row: int, column: int, difference: float, tolerance: float
) -> ValueError:
    is_complex = matrix.dtype.kind == "c"
    kind, mirror = ("Hermitian", f"{name}.conj().T") if is_complex else ("symmetric", f"{name}.T")
    with np.errstate(all="ignore"):
        if row != column and is_triangular(matrix):
            advice = (
                f"It seems that only one triangle is stored. Pass the full matrix, {name} + "
                f"{mirror} minus the diagonal of {name}."
            )
        elif has_dirichlet_rows(matrix, tolerance):
            advice = (
                "It seems to have Dirichlet rows, which were cleared while their columns were not. "
                f"Remove both: with `free = np.flatnonzero(np.ravel(abs({name}).sum(axis=1)) > "
                f"abs({name}.diagonal()))`, pass `{name}[free][:, free]`, and cut any other matrix "
                "of the problem alike."
            )
        elif is_complex and are_close(matrix, matrix.T, tolerance):
            advice = f"It is complex symmetric. For its eigenvalues, use {GENERAL_SOLVER}."
        elif is_row_normalised(matrix, tolerance):
            advice = (
                "It seems to be row-normalised, as D⁻¹W or I − D⁻¹W is. If W is symmetric, pass W "
                "or D − W with B=D, which has the same eigenpairs."
            )
        else:
            advice = (
                f"For its eigenvalues, use {GENERAL_SOLVER}. If it is M⁻¹K, for a {kind} K and a "
                "positive definite M, pass K with the mass matrix M. If the difference is noise, "
                f"or only xᴴ{name}x matters, pass ({name} + {mirror}) / 2."
            )
    return ValueError(
        f"{name} is not {kind}: it differs from {mirror} by {difference:.3g} at ({row}, {column}). "
        + advice
    )


def are_close(first: Any, second: Any, tolerance: float) -> bool:
    """Row by row, so that one huge entry hides nothing elsewhere."""
    return bool(np.all(abs(first - second).sum(axis=1) <= tolerance * abs(first).sum(axis=1)))


def is_triangular(matrix: Any) -> bool:
    if sp.issparse(matrix):
        return not (sp.triu(matrix, 1).nnz and sp.tril(matrix, -1).nnz)
    return not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any())


def has_dirichlet_rows(matrix: Any, tolerance: float) -> bool:
    free = np.flatnonzero((matrix != 0).sum(axis=1) > (matrix.diagonal() != 0))
    if not 0 < len(free) < matrix.shape[0]:
        return False
    rest = matrix[free][:, free]
    return are_close(rest, rest.conj().T, tolerance)


def is_row_normalised(matrix: Any, tolerance: float) -> bool:
    pattern = matrix != 0
    if (pattern != pattern.T).sum():
        return False
    sums = matrix.sum(axis=1)[pattern.sum(axis=1) > 0]
    return any(np.all(abs(sums - total) <= tolerance) for total in (0, 1))
