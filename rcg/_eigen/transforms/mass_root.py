"""A root S of the mass matrix, B = SSᴴ. It turns B's inner product into the plain one."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import EPSILON
from rcg._eigen.matrices import Matrices
from rcg._operators.entries import has_entries, sparse_diagonal, term_of
from rcg._sparse.factoriser import Factoriser

LIFT = 100 * EPSILON  # of each row, so that a semidefinite B has a root too


def mass_root(matrices: Matrices, is_overdue: Callable[[], bool]) -> Any:
    """A matrix; or None if B is an operator, or not semidefinite."""
    mass, sums = matrices.mass, matrices.mass_rows.sums
    if (masses := matrices.lumped_masses) is not None:
        return sparse_diagonal(np.sqrt(masses)).tocsr()
    if mass is None or not has_entries(mass):
        return None
    terms = [term_of(mass)]
    factor = Factoriser(terms, matrices.threads, is_overdue).fronts(terms, True, lift=LIFT)
    return (
        None if factor is None else sp.csr_array(sparse_diagonal(1.0 * (sums > 0)) @ factor.root())
    )
