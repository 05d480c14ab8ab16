"""Signs and phases, real problems in complex dtypes, and fewer starts than pairs."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator, splu

import rcg

N = 12
PATH = 2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)
ANGLES = np.arange(1, N + 1) * np.pi / (N + 1)
VALUES = 2 - 2 * np.cos(ANGLES)
MODES = np.sqrt(2 / (N + 1)) * np.sin(np.outer(np.arange(1, N + 1), ANGLES))
RING = PATH - np.eye(N, k=N - 1) - np.eye(N, k=1 - N)
TWISTED = PATH + np.diag(np.arange(N)) + 0.3j * (np.eye(N, k=2) - np.eye(N, k=-2))


@pytest.mark.parametrize("rng", range(6))
def test_the_first_of_equal_entries_is_positive(rng):
    assert_allclose(rcg.eigenpairs(PATH, 2, rng=rng).x, MODES[:, :2], atol=1e-8)


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("maxiter", [4, None])
def test_the_largest_entry_is_positive_and_jac_follows(k, maxiter):
    result = rcg.eigenpairs(TWISTED, k, maxiter=maxiter)
    x = result.eigenvectors
    largest = x[abs(x).argmax(axis=0), range(k)]
    assert (largest == abs(largest)).all()
    assert_allclose(result.jac, 2 * (TWISTED @ x - x * result.eigenvalues), atol=1e-11)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
@pytest.mark.parametrize("phases", [[-1, 1, -1], [1j, -1, 0.6 - 0.8j]])
def test_vectors_follow_their_starts(phases, scale):
    wanted = MODES[:, :3] * phases
    assert_allclose(rcg.eigenpairs(PATH, 3, x0=scale * wanted).x, wanted, atol=1e-8)
    assert_allclose(rcg.minimize_sphere(PATH, scale * wanted[:, 0]).x, wanted[:, 0], atol=1e-8)


@pytest.mark.parametrize("rng", range(4))
def test_an_orthogonal_start_decides_nothing(rng):
    assert_allclose(rcg.minimize_sphere(PATH, MODES[:, 1], rng=rng).x, MODES[:, 0], atol=1e-8)


@pytest.mark.parametrize("escape_saddles", [True, False])
@pytest.mark.parametrize("x0", [-MODES[:, 0], -MODES[:, :2]])
def test_fewer_starts_than_pairs(x0, escape_saddles):
    result = rcg.eigenpairs(PATH, 4, x0=x0, escape_saddles=escape_saddles)
    assert result.success
    assert_allclose(result.eigenvalues, VALUES[:4])
    assert_allclose(result.x[:, :2], MODES[:, :2] * [-1, -1 if x0.ndim == 2 else 1], atol=1e-8)


@pytest.mark.parametrize("columns", [0, 3])
def test_no_starts_or_too_many(columns):
    with pytest.raises(ValueError, match="x0 must have shape"):
        rcg.eigenpairs(PATH, 2, x0=MODES[:, :columns])


@pytest.mark.parametrize(
    "form", [np.array, sp.csr_array, sp.coo_matrix, sp.dia_array, sp.lil_array, aslinearoperator]
)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"B": aslinearoperator(np.eye(N, dtype=complex))},
        {"x0": np.ones(N, complex), "preconditioner": np.linalg.inv(TWISTED)},
        {"preconditioner": splu(sp.csc_matrix(PATH + 0j)).solve},
        {"preconditioner": splu(sp.csc_matrix(PATH)).solve},
    ],
)
def test_a_real_problem_has_real_vectors(form, options):
    matrix, seen = form(RING + 0j), set()
    result = rcg.eigenpairs(matrix, 3, callback=lambda x: seen.add(x.dtype), **options)
    assert result.success
    assert seen | {matrix.dtype, result.eigenvectors.dtype, result.jac.dtype} == {np.dtype(complex)}
    assert not result.eigenvectors.imag.any()
    assert_allclose(RING @ result.x, result.x * [0, 2 - 3**0.5, 2 - 3**0.5], atol=1e-9)


def test_a_complex_operator_stays_complex():
    result = rcg.minimize_sphere(aslinearoperator(TWISTED))
    assert result.fun == pytest.approx(np.linalg.eigvalsh(TWISTED)[0])
