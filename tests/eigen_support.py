"""What the tests of factors and of blocks share."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from support import EPS


def as_dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


def lapack(A, B=None):
    return scipy.linalg.eigvalsh(as_dense(A), as_dense(B))


def assert_eigenpairs(result, wanted, A, B=None):
    """Hold the vectors to the default rule: twelve digits, or the rounding of the products."""
    assert result.success, result.message
    X, values = result.x.reshape(A.shape[0], -1), np.ravel(result.get("eigenvalues", result.fun))
    BX = X if B is None else B @ X
    size = abs(A).sum(axis=1).max() + (0 if B is None else abs(values) * abs(B).sum(axis=1).max())
    lengths = np.linalg.norm(X, axis=0)
    rounding = 200 * EPS * size * lengths
    residuals = np.linalg.norm(A @ X - BX * values, axis=0)
    assert len(values) == len(wanted)
    np.testing.assert_array_less(abs(values - wanted), 1e-11 * np.abs(wanted) + rounding * lengths)
    np.testing.assert_array_less(
        residuals, 1e-12 * abs(values) * np.linalg.norm(BX, axis=0) + rounding
    )
    np.testing.assert_allclose(X.conj().T @ BX, np.eye(len(values)), rtol=0, atol=1e-11)
