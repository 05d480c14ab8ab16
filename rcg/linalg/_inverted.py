"""Shift and invert with nothing but the caller's inverse, for an A that cannot be multiplied.

With T = (A − σM)⁻¹, the pairs are those of MTMx = νMx, where λ = σ + 1/ν.
"""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rcg._arrays import Array


def can_multiply(A: Any) -> bool:
    """SciPy never tries when it has the inverse, so a placeholder may fail in any way."""
    if not isinstance(A, LinearOperator):
        return True
    try:
        A.matvec(np.ones(A.shape[1], A.dtype))
    except Exception:
        return False
    return True


def inverted_operator(inverse: Any, M: Any) -> LinearOperator:
    operator = aslinearoperator(inverse)
    return operator if M is None else aslinearoperator(M) @ operator @ aslinearoperator(M)


def purified(values: Array, vectors: Array, inverse: Any, M: Any) -> Array:
    """One more solve clears the vectors of what a singular M cannot see."""
    if M is None or not len(values):
        return vectors
    return aslinearoperator(inverse) @ (M @ vectors) / values
