"""Count the eigenvalues below τ. By Sylvester's law, A − τB = LDLᴴ has as many negative pivots."""

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._sparse.factoriser import Factoriser
from rcg._sparse.terms import Terms

MOST_CONTRACTION = 0.1  # below 1, the factor has the inertia of the matrix
ROUNDINGS = 8


def negative_count(factoriser: Factoriser, terms: Terms, normals: Array) -> int | None:
    """Of the sum's eigenvalues on the complement of the columns `normals`. None if in doubt."""
    factor = factoriser.fronts(terms, definite=False)
    if factor is None or factor.inertia.zero or factor.contraction(terms) > MOST_CONTRACTION:
        return None
    if not normals.size:
        return factor.inertia.negative
    # Haynsworth's formula, for the matrix bordered by the normals.
    schur = normals.conj().T @ factor.solve(normals)
    if not np.isfinite(schur).all():
        return None
    values = np.linalg.eigvalsh((schur + schur.conj().T) / 2)
    if np.abs(values).min() <= ROUNDINGS * EPSILON * np.abs(values).max():
        return None
    return factor.inertia.negative - int(np.sum(values < 0))
