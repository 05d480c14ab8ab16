"""Shift and invert with nothing but the caller's inverse, for an A that cannot be multiplied.

With T = (A − σM)⁻¹, the pairs are those of MTMx = νMx, where λ = σ + 1/ν.
"""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rcg.linalg._spectrum import Pairs, Spectrum


def can_multiply(A: Any) -> bool:
    """SciPy never tries when it has the inverse, so a placeholder may fail in any way."""
    if not isinstance(A, LinearOperator):
        return True
    try:
        A.matvec(np.ones(A.shape[1], A.dtype))
    except Exception:
        return False
    return True


def inverted_spectrum(inverse: Any, M: Any, tolerance: float, keywords: dict[str, Any]) -> Spectrum:
    operator = aslinearoperator(inverse)
    if M is not None:
        operator = aslinearoperator(M) @ operator @ aslinearoperator(M)
    return Spectrum(operator, M, tolerance, keywords)


def purified(pairs: Pairs, inverse: Any, M: Any) -> Pairs:
    """One more solve clears the vectors of what a singular M cannot see."""
    if M is None or not len(pairs.values):
        return pairs
    return Pairs(pairs.values, aslinearoperator(inverse) @ (M @ pairs.vectors) / pairs.values)
