"""The pairs nearest a value, and those of largest magnitude, against LAPACK."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator, spilu, splu

import rcg
from benchmarks.problems import matrices
from rcg import Status
from rcg._eigen.entry import pairs_to_tolerance
from rcg._eigen.targets.target import LARGEST_IN_MAGNITUDE

N = 225
LATTICE = sp.csr_array(matrices.anderson_lattice(15, 15, disorder=3))
GRID = sp.csr_array(matrices.grid_laplacian(15, 15))
MAGNETIC = sp.csr_array(matrices.magnetic_lattice(15))
MASSES = {
    "none": None,
    "lumped": sp.diags(np.geomspace(1, 30, N), format="csr"),
    "consistent": sp.diags([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(N, N), format="csr"),
}


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


def spectrum(A, B=None):
    return scipy.linalg.eigvalsh(dense(A), dense(B))


def assert_nearest(result, A, shift, k, B=None, values=None):
    values = spectrum(A, B) if values is None else values
    assert result.success, result.message
    size = np.abs(values).max()
    distances = np.sort(np.abs(values - shift))[:k]
    assert_allclose(np.abs(result.eigenvalues - shift), distances, rtol=0, atol=1e-10 * size)
    weighted = result.x if B is None else B @ result.x
    assert_allclose(result.x.conj().T @ weighted, np.eye(k), atol=1e-11)
    norms = np.linalg.norm((A @ result.x - weighted * result.eigenvalues) / size, axis=0)
    assert norms.max() < 1e-10
    assert_allclose(result.residual_norms / size, norms, atol=1e-14)


@pytest.mark.parametrize("k", [1, 7])
@pytest.mark.parametrize("mass", MASSES)
@pytest.mark.parametrize("form", [sp.csr_array, dense])
@pytest.mark.parametrize("A", [LATTICE, GRID, MAGNETIC], ids=["lattice", "grid", "complex"])
def test_inside_on_an_eigenvalue_and_outside(A, form, mass, k):
    B = MASSES[mass]
    values = spectrum(A, B)
    for shift in (values[100] + 1e-3, values[60], values[1], values[0] - 1, values[-1] + 0.1):
        result = rcg.eigenpairs(form(A), k, near=shift, B=B)
        assert_nearest(result, A, shift, k, B, values)


@pytest.mark.parametrize("distance", [1e-3, 1e-4, 1e-5])
@pytest.mark.parametrize("mass", MASSES)
def test_a_close_eigenvalue_does_not_spoil_the_farther_ones(mass, distance):
    B = MASSES[mass]
    values = spectrum(MAGNETIC, B)
    for shift in values[5::54] + distance:
        result = rcg.eigenpairs(MAGNETIC, 7, near=shift, B=B)
        assert_nearest(result, MAGNETIC, shift, 7, B, values)


@pytest.mark.parametrize("k", [3, 15, 18])
def test_exactly_singular_with_a_fifteenfold_eigenvalue(k):
    assert_nearest(rcg.eigenpairs(GRID, k, near=4), GRID, 4, k)


def test_close_to_an_eighteenfold_eigenvalue():
    """The solves' rounding splits it, and the run must not try to tell the parts apart."""
    A = matrices.grid_laplacian(7, 7, 7)
    values = spectrum(A)
    for shift in 6 - np.sqrt(2) + np.geomspace(1e-7, 1e-5, 120):
        result = rcg.eigenpairs(A, 1, near=shift, maxiter=300)
        assert_nearest(result, A, shift, 1, values=values)


@pytest.mark.parametrize("n", [1, 2, 5, 40])
@pytest.mark.parametrize("form", [sp.csr_array, np.asarray, aslinearoperator])
def test_small_diagonal_matrices(n, form):
    A = np.diag(np.arange(n) - 1.0)
    for k in {1, n // 2 + 1, n}:
        assert_nearest(rcg.eigenpairs(form(A), k, near=0), A, 0, k, values=np.r_[A.diagonal(), 1e2])


@pytest.mark.parametrize("scale", [1e-120, 1e120])
def test_any_scale(scale):
    result = rcg.eigenpairs(LATTICE * scale, 4, near=3.3 * scale)
    assert_nearest(result, LATTICE * scale, 3.3 * scale, 4)


@pytest.mark.parametrize("inverse", ["exact", "incomplete", "none"])
@pytest.mark.parametrize("A", [LATTICE, MAGNETIC], ids=["real", "complex"])
def test_an_operator(A, inverse):
    shift = spectrum(A)[8] + 1e-3
    shifted = (A - shift * sp.eye(N)).tocsc()
    given = {"exact": splu(shifted), "incomplete": spilu(shifted, 1e-3), "none": "auto"}[inverse]
    result = rcg.eigenpairs(aslinearoperator(A), 2, near=shift, preconditioner=given)
    assert_nearest(result, A, shift, 2)
    assert result.preconditioner == ("none" if inverse == "none" else "given")


def test_inner_solves_do_not_miss_an_eigenvalue_at_the_shift():
    A = sp.diags(np.arange(130.0))
    assert_nearest(rcg.eigenpairs(aslinearoperator(A), 3, near=20), A, 20, 3)


def test_lumped_masses_with_zeros():
    A = sp.diags([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(401, 401))
    B = sp.diags(np.arange(401.0) % 2)
    values = 1 - np.cos(np.arange(1, 201) * np.pi / 201)
    assert_nearest(rcg.eigenpairs(A, 5, near=0.7, B=B), A, 0.7, 5, B, values)


@pytest.mark.parametrize("mass", MASSES)
def test_constraints_that_are_no_eigenvectors(mass):
    B, columns = MASSES[mass], np.random.default_rng(0).standard_normal((N, 3))
    full = np.eye(N) if B is None else dense(B)
    free = scipy.linalg.null_space(columns.T @ full)
    values = spectrum(free.T @ LATTICE @ free, free.T @ full @ free)
    shift = values[90] + 1e-3
    result = rcg.eigenpairs(LATTICE, 4, near=shift, B=B, orthogonal_to=columns, certify=True)
    assert result.success
    assert result.certified
    assert_allclose(result.eigenvalues, values[np.argsort(np.abs(values - shift))[:4]], atol=1e-11)
    assert np.abs(columns.T @ full @ result.x).max() < 1e-10


def test_a_shift_below_the_spectrum_needs_no_interior_solves():
    plain, near = rcg.eigenpairs(GRID, 5), rcg.eigenpairs(GRID, 5, near=0)
    assert near.nmatvec == plain.nmatvec


def test_options():
    seen = []
    options = {"near": 3.3, "history": True}
    result = rcg.eigenpairs(
        LATTICE, 4, callback=lambda intermediate_result: seen.append(intermediate_result), **options
    )
    assert len(seen) == result.nit == len(result.history["fun"]) - 1
    assert seen[-1].fun == pytest.approx(result.fun)
    assert rcg.eigenpairs(LATTICE, 4, maxiter=0, **options).status == Status.MAX_ITERATIONS
    late = rcg.eigenpairs(aslinearoperator(LATTICE), 4, near=3.3, maxtime=0)
    assert late.status == Status.MAX_TIME
    assert late.x.shape == (N, 4)
    with pytest.warns(rcg.ConvergenceWarning) as caught:
        assert not rcg.eigenpairs(LATTICE, 4, near=3.3, gtol=1e-30).success
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"near": 1, "largest": True}, ValueError, "either near or largest"),
        ({"near": np.nan}, ValueError, "finite"),
        ({"near": 1j}, TypeError, "real number"),
        ({"near": 3, "beta": "FR"}, ValueError, "no use for beta"),
        ({"near": 3, "B": -sp.eye(N)}, ValueError, "not positive definite"),
        ({"near": 3, "orthogonal_to": np.eye(N)}, ValueError, "too few"),
    ],
)
def test_bad_input(options, error, text):
    with pytest.raises(error, match=text):
        rcg.eigenpairs(LATTICE, 2, **options)


@pytest.mark.parametrize("k", [1, 6])
@pytest.mark.parametrize("mass", MASSES)
@pytest.mark.parametrize("form", [sp.csr_array, dense, aslinearoperator])
@pytest.mark.parametrize("offset", [0, 4.01, 9])
def test_the_largest_in_magnitude(offset, form, mass, k):
    A, B = GRID - offset * sp.eye(N), MASSES[mass]
    values = spectrum(A, B)
    result = pairs_to_tolerance(form(A), k, 1e-10, target=LARGEST_IN_MAGNITUDE, B=B)
    assert result.success
    assert_allclose(result.eigenvalues, values[np.argsort(-np.abs(values))[:k]], atol=1e-9)
