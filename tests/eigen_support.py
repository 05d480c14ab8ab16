"""What the tests of factors and of blocks share."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from support import EPS


def as_dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


def lapack(A, B=None):
    return scipy.linalg.eigvalsh(as_dense(A), as_dense(B))


def with_phases(matrix, seed=0):
    """A complex matrix with the same eigenvalues. One seed gives one change of basis."""
    phases = sp.diags(np.exp(2j * np.pi * np.random.default_rng(seed).random(matrix.shape[0])))
    turned = phases @ matrix @ phases.conj()
    turned = (turned + turned.conj().T) / 2
    return sp.csr_array(turned) if sp.issparse(matrix) else turned


def banded_mass(n):
    return sp.csr_array(sp.diags([0.2, np.linspace(1, 2, n), 0.2], [-1, 0, 1], shape=(n, n)))


def expander(n, degree=3):
    """The Laplacian of a union of random cycles."""
    rng = np.random.default_rng(0)
    cycles = np.array([rng.permutation(n) for _ in range(degree)])
    ends = cycles.ravel(), np.roll(cycles, 1, axis=1).ravel()
    edges = sp.csr_array((np.ones(cycles.size), ends), (n, n))
    return sp.csr_array(2 * degree * sp.identity(n) - edges - edges.T)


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
