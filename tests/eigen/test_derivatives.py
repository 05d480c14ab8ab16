"""Gradients against central differences of LAPACK's pairs, and against dense autodiff."""

from itertools import product

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from eigen_support import as_dense
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems import matrices

N = 420
LATTICE = matrices.anderson_lattice(21, 20, disorder=1)
MASS = matrices.banded_mass(N)
RING = sp.csr_array(matrices.second_difference(200) - sp.diags([1.0, 1.0], [199, -199], (200, 200)))


def loss_and_gradients(values, X):
    """Σ sin λ + Σ w|x|⁴, which sees every pair but no phase."""
    weights = len(X) * np.cos(np.arange(X.size)).reshape(X.shape)
    return (
        np.sin(values).sum() + np.sum(weights * abs(X) ** 4),
        np.cos(values),
        4 * weights * abs(X) ** 2 * X,
    )


def change_of(matrix, seed):
    rng, change = np.random.default_rng(seed), sp.csr_array(matrix, copy=True)
    change.data = rng.standard_normal(change.nnz).astype(matrix.dtype)
    if matrix.dtype.kind == "c":
        change.data += 1j * rng.standard_normal(change.nnz)
    return as_dense(change + change.conj().T) / 2


def assert_gradients(solver, A, B=None, loss=loss_and_gradients, solve=scipy.linalg.eigh):
    result = solver.solve(A, B)
    gradients = solver.vjp(*loss(result.eigenvalues, result.x)[1:])
    assert (gradients[1] is None) == (B is None)
    for which, (matrix, gradient) in enumerate(zip((A, B), gradients, strict=True)):
        if matrix is not None:
            change, losses = change_of(matrix, which), []
            for step in (1e-6, -1e-6):
                pair = [as_dense(A), as_dense(B)]
                pair[which] = pair[which] + step * change
                values, X = solve(*pair)
                chosen = scipy.optimize.linear_sum_assignment(
                    abs(result.eigenvalues[:, None] - values)
                )[1]
                losses.append(loss(values[chosen], X[:, chosen])[0])
            assert type(gradient) is type(matrix)
            np.testing.assert_allclose(as_dense(gradient), as_dense(gradient).conj().T, atol=1e-12)
            slope = np.vdot(as_dense(gradient), change).real
            assert slope == pytest.approx((losses[0] - losses[1]) / 2e-6, rel=2e-5, abs=1e-7)


@pytest.mark.parametrize("B", [None, MASS], ids=["plain", "mass"])
@pytest.mark.parametrize(
    "options",
    [
        {"k": 1},
        {"k": 4},
        {"k": 4, "largest": True},
        {"k": 3, "near": 1.7},
        {"k": 20, "preconditioner": "factor"},
        {"k": 3, "preconditioner": "diagonal"},
        {"k": 1, "preconditioner": "multigrid"},
        {"k": 3, "preconditioner": sp.diags(1 / LATTICE.diagonal())},
        {"k": 70},
        {"interval": (1, 1.3)},
    ],
    ids=lambda options: str(options)[:45],
)
def test_each_way_to_solve(options, B):
    if isinstance(options.get("preconditioner"), str):
        pytest.importorskip("pyamg")
    assert_gradients(rcg.EigenSolver(**options), LATTICE, B)


@pytest.mark.parametrize(
    "form", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, as_dense]
)
@pytest.mark.parametrize("kind", ["complex", "real in a complex type"])
def test_complex_matrices_in_each_format(kind, form):
    A = matrices.with_phases(LATTICE) if kind == "complex" else LATTICE.astype(complex)

    def loss(values, X):
        weights = np.exp(1j * np.arange(N))[:, None]
        overlaps = weights.conj().T @ X
        return np.sum(abs(overlaps) ** 2), 0 * values, 2 * weights * overlaps

    assert_gradients(rcg.EigenSolver(3), form(A), form(MASS), loss)


def test_graded_empty_and_massless_rows_and_all_pairs():
    scales = sp.diags(np.geomspace(1, 1e-4, N))
    graded = [sp.csr_array(scales @ M @ scales) for M in (LATTICE, MASS)]
    padded = [sp.block_diag([M, sp.csr_array((2, 2))], format="csr") for M in (LATTICE, MASS)]
    plain, solver = rcg.EigenSolver(3), rcg.EigenSolver(3)
    G = loss_and_gradients(np.zeros(3), plain.solve(LATTICE, MASS).x)[2]
    wanted, X = plain.vjp([1, 2, 3], G), plain.solve(LATTICE, MASS).x
    signs = np.sign(np.sum(X * (scales @ solver.solve(*graded).x), axis=0))
    for found, due in zip(solver.vjp([1, 2, 3], scales @ G * signs), wanted, strict=True):
        np.testing.assert_allclose(as_dense(scales @ found @ scales), as_dense(due), atol=1e-6)
    solver.solve(*padded)
    for found, due in zip(solver.vjp([1, 2, 3], np.r_[G, np.ones((2, 3))]), wanted, strict=True):
        np.testing.assert_allclose(as_dense(found)[:N, :N], as_dense(due), atol=1e-6)

    def inverted(A, B):
        reciprocals, X = scipy.linalg.eigh(B, A, subset_by_index=(N - 9, N - 1))
        return 1 / reciprocals, X / np.sqrt(reciprocals)

    masses = sp.csr_array(sp.diags(np.tile([1.0, 1.0, 0.0], N // 3)))
    masses.eliminate_zeros()
    assert_gradients(
        rcg.EigenSolver(3), sp.csr_array(LATTICE + sp.identity(N)), masses, solve=inverted
    )
    assert_gradients(rcg.EigenSolver(5), matrices.random_hermitian(5), matrices.random_definite(5))


def test_constraints():
    Y = np.random.default_rng(0).standard_normal((N, 2))
    Z = scipy.linalg.null_space(Y.T)

    def constrained(A, _):
        values, X = np.linalg.eigh(Z.T @ A @ Z)
        return values, Z @ X

    assert_gradients(rcg.EigenSolver(3, orthogonal_to=Y), LATTICE, solve=constrained)


@pytest.mark.parametrize("B", [None, 2 * sp.identity(200, format="csr")], ids=["plain", "mass"])
def test_a_loss_of_the_subspace_of_repeated_values(B):
    weights = np.cos(np.arange(200) ** 2)[:, None]

    def loss(values, X):
        return np.sum(values**2) + np.sum(weights * X**2) / 100, 2 * values, weights * X / 50

    A = 300 * RING  # a zero, and then each value twice
    assert_gradients(rcg.EigenSolver(5), A, B, loss)


@pytest.mark.parametrize(
    ("k", "d_values", "uses_vectors", "words"),
    [
        (3, [0, 1, 0], False, "tells their pairs apart"),
        (3, None, True, "tells their pairs apart"),
        (2, [0, 1], False, "repeated beyond the k pairs"),
        (4, [1, 1, 1, 1], False, "repeated beyond the k pairs"),
    ],
)
def test_a_loss_without_a_gradient_is_an_error(k, d_values, uses_vectors, words):
    solver = rcg.EigenSolver(k)
    result = solver.solve(RING)
    with pytest.raises(ValueError, match=words):
        solver.vjp(
            d_values, loss_and_gradients(result.eigenvalues, result.x)[2] if uses_vectors else None
        )
    np.testing.assert_allclose(solver.vjp(np.eye(k)[0])[0].data, 1 / 200)  # the zero is simple


def test_other_errors():
    solver = rcg.EigenSolver(2)
    X = solver.solve(matrices.with_phases(LATTICE)).x
    with pytest.raises(ValueError, match="phase"):
        solver.vjp(None, 1j * X)
    with pytest.raises(ValueError, match=r"shape \(420, 2\)"):
        solver.vjp(None, X.T)
    with pytest.raises(ValueError, match="finite"):
        solver.vjp([np.nan, 0])
    solver.solve(aslinearoperator(LATTICE))
    with pytest.raises(TypeError, match="not as operators"):
        solver.vjp([1, 0])


def small_pencil(dtype):
    A, B = matrices.anderson_lattice(13, 11), matrices.banded_mass(143)
    return [as_dense(matrices.with_phases(M) if dtype is complex else M) for M in (A, B)]


def dense_pairs(numpy, A, B, k):
    root = numpy.linalg.inv(numpy.linalg.cholesky(B)).conj().T
    values, X = numpy.linalg.eigh(root.conj().T @ A @ root)
    return values[:k], (root @ X)[:, :k]


def library_loss(values, X):
    return (values**2).sum() + (abs(X[::2]) ** 4).sum()


def assert_on_pattern(found, due, matrix, is_sparse):
    due = (due + due.conj().T) / 2 * (matrix != 0 if is_sparse else 1)
    np.testing.assert_allclose(found, due, atol=1e-7)


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize(
    ("layout", "dtype"),
    [
        *product(["to_dense", "to_sparse_coo", "to_sparse_csr"], [float, complex]),
        ("to_sparse_csc", float),
    ],
)
def test_pytorch_against_its_dense_autodiff(layout, dtype):
    torch = pytest.importorskip("torch")
    pencil = small_pencil(dtype)
    dense = [torch.tensor(M, requires_grad=True) for M in pencil]
    leaves = [torch.tensor(M) for M in pencil]
    if layout != "to_sparse_csc":  # PyTorch cannot store the gradient of such a leaf
        leaves = [getattr(M, layout)() for M in leaves]
    given = [getattr(M.requires_grad_(), layout)() for M in leaves]
    library_loss(*dense_pairs(torch, *dense, 3)).backward()
    library_loss(*rcg.differentiable.eigenpairs(given[0], 3, B=given[1])).backward()
    for ours, theirs, matrix in zip(leaves, dense, pencil, strict=True):
        found, due = (each.grad.to_dense().numpy(force=True) for each in (ours, theirs))
        assert_on_pattern(found, due, matrix, layout != "to_dense")


def test_pytorch_in_single_precision_with_a_constant_mass():
    torch = pytest.importorskip("torch")
    A, B = small_pencil(float)
    tensor = torch.tensor(A, dtype=torch.float32, requires_grad=True)
    values, X = rcg.differentiable.eigenpairs(tensor, 2, B=sp.csr_array(B), largest=True)
    values[0].backward()
    x = scipy.linalg.eigh(A, B)[1][:, -1]
    assert values.dtype == X.dtype == tensor.grad.dtype == torch.float32
    np.testing.assert_allclose(tensor.grad, np.outer(x, x), atol=1e-5)


@pytest.fixture
def jax_in_double():
    """`jax.enable_x64()` does not reach the threads that run callbacks."""
    jax = pytest.importorskip("jax")
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield jax
    jax.config.update("jax_enable_x64", before)


@pytest.mark.parametrize(
    ("layout", "dtype"), [("dense", complex), ("BCOO", complex), ("BCSR", float)]
)
def test_jax_against_its_dense_autodiff_under_jit(layout, dtype, jax_in_double):
    jax = jax_in_double
    from jax.experimental import sparse

    def form(M):
        return M if layout == "dense" else getattr(sparse, layout).fromdense(M, nse=700)

    def ours(A, B):
        twice = rcg.differentiable.eigenpairs(form(2 * A), 1)[0].sum()
        return library_loss(*rcg.differentiable.eigenpairs(form(A), 3, B=form(B))) + 0 * twice

    pencil = [jax.numpy.asarray(M) for M in small_pencil(dtype)]
    due = jax.jit(jax.grad(lambda A, B: library_loss(*dense_pairs(jax.numpy, A, B, 3)), (0, 1)))
    found = jax.jit(jax.grad(ours, (0, 1)))(*pencil)
    for each in zip(found, due(*pencil), pencil, strict=True):
        assert_on_pattern(*map(np.asarray, each), layout != "dense")


def test_jax_maps_over_a_batch():
    jax = pytest.importorskip("jax")
    batch = np.array([matrices.random_hermitian(9, seed) for seed in range(3)], np.float32)
    found = jax.vmap(jax.grad(lambda A: rcg.differentiable.eigenpairs(A, 1)[0][0]))(batch)
    x = np.linalg.eigh(batch)[1][:, :, 0]
    np.testing.assert_allclose(found, x[:, :, None] * x[:, None, :], atol=1e-5)


def test_arrays_of_neither_library_are_refused():
    with pytest.raises(TypeError, match=r"rcg\.EigenSolver"):
        rcg.differentiable.eigenpairs(np.eye(3), 1)
