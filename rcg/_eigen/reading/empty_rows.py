"""Leave out the rows that are empty in both A and B, as for a vertex that is in no element."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array, dtype_of
from rcg._eigen.pencil import Pencil
from rcg._eigen.reading.arguments import Arguments
from rcg._operators.row_sizes import row_sizes
from rcg._runtime.team import Team


def rows_in_use(pencil: Pencil) -> Array | None:
    """Mark them, unless that is all or none."""
    team, mass = pencil.team, pencil.mass
    masses = None if mass is None else mass.row_sizes if mass.diagonal is None else mass.diagonal
    if masses is None or team.min(float(masses.all())):
        return None
    assert mass is not None
    in_use = row_sizes(mass, pencil.wrapper).sums != 0
    in_use |= row_sizes(pencil.matrix, pencil.wrapper).sums != 0
    return None if team.min(float(in_use.all())) or not team.max(float(in_use.any())) else in_use


def with_rows(arguments: Arguments, in_use: Array, team: Team) -> Arguments:
    """The smaller problem."""
    if arguments.k > (count := int(team.sum(in_use.sum()))):
        raise ValueError(f"k = {arguments.k}, but all but {count} rows are empty in A and B.")
    changes = {
        field: restricted(getattr(arguments, field), in_use)
        for field in ("matrix", "mass", "preconditioner")
    }
    for field in ("starts", "constraints"):
        if (rows := getattr(arguments, field)) is not None:
            changes[field] = rows[:, in_use]
    team.share_rows(team.gather(int(in_use.sum())))
    return arguments._replace(rows=int(in_use.sum()), **changes)


def restricted(matrix: Any, in_use: Array) -> Any:
    if matrix is None or isinstance(matrix, str):
        return matrix
    rows = np.flatnonzero(in_use)
    if isinstance(matrix, np.ndarray):
        return matrix[np.ix_(rows, rows)]
    if sp.issparse(matrix):
        return sp.csr_array(matrix)[rows][:, rows]

    def product(vector: Array) -> Array:
        return np.asarray(matrix(padded(vector.ravel(), in_use))).ravel()[rows]

    if isinstance(matrix, LinearOperator):
        return LinearOperator((len(rows), len(rows)), product, dtype=dtype_of(matrix))
    return product


def padded(vectors: Array, in_use: Array) -> Array:
    whole = np.zeros((len(in_use), *vectors.shape[1:]), vectors.dtype, order="F")
    whole[in_use] = vectors
    return whole


def restore_rows(result: OptimizeResult, in_use: Array) -> OptimizeResult:
    result.x, result.jac = padded(result.x, in_use), padded(result.jac, in_use)
    if "eigenvectors" in result:
        result.eigenvectors = result.x
    return result
