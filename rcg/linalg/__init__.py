"""SciPy's sparse eigensolvers, with its signatures and return values, solved by rcg."""

from scipy.sparse.linalg import ArpackError, ArpackNoConvergence

__all__ = ["ArpackError", "ArpackNoConvergence"]
