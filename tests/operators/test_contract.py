"""Every operator and kernel against the plain product."""

import numpy as np
import pytest
import scipy.sparse as sp

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import random_definite, random_hermitian
from rcg._kernels import dispatch
from rcg._operators.dense import DenseOperator
from rcg._operators.inputs.explicit import explicit_operator
from rcg._operators.inputs.implicit import implicit_operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team


@pytest.fixture(autouse=True, params=dispatch.INSTRUCTION_SETS)
def instruction_set(request):
    previous = dispatch.use_instruction_set(request.param)
    yield
    dispatch.use_instruction_set(previous)


def team_of(threads):
    team = Team()
    team.use_threads(threads)
    return team


def assert_products(operator, matrix, repeats=1):
    rng, n = np.random.default_rng(0), matrix.shape[0]
    operator.moderate(negated=True)
    for repeat in range(repeats):
        vector = rng.standard_normal(n) + (
            1j * rng.standard_normal(n) if operator.is_complex else 0
        )
        bound = 1e-13 * (abs(matrix) @ abs(vector))
        assert np.all(
            abs(operator.times(vector, team_of(1 + repeat % 2)) / operator.scale - matrix @ vector)
            <= bound
        )


def assert_single_products(operator, matrix):
    parts = np.random.default_rng(1).standard_normal((2, matrix.shape[0]))
    vector = parts[0] + 1j * parts[1] if operator.is_complex else parts[0]
    product = operator.single_times(vector, team_of(2)).astype(vector.dtype) / operator.scale
    assert np.all(abs(product - matrix @ vector) <= 1e-5 * (abs(matrix) @ abs(vector)))


def draw_sparse(kind, n, dtype, rng):
    def scattered(count):
        return sp.coo_matrix((rng.standard_normal(count), rng.integers(n, size=(2, count))), (n, n))

    offsets = sorted({0, 1 % n, 9 % n, n // 2})
    matrix = {
        "empty": lambda: scattered(0),
        "mostly empty rows": lambda: scattered(n // 10),
        "scattered": lambda: scattered(5 * n),
        "pattern": lambda: sp.triu(scattered(12 * n) != 0, 1).astype(float),
        "pattern and diagonal": lambda: (
            sp.triu(scattered(12 * n) != 0, 1) + sp.diags(rng.random(n))
        ),
        "flat bands": lambda: sp.diags([0.1 + k for k in offsets], offsets, (n, n)),
        "bands": lambda: sp.diags([rng.random(n - k) for k in offsets], offsets, (n, n)),
        "narrow bands": lambda: sp.diags(
            [rng.integers(3, size=n - k) / 2 for k in offsets], offsets, (n, n)
        ),
        "bands and scatter": lambda: sp.diags([1.0] * len(offsets), offsets, (n, n)) + scattered(n),
        "star": lambda: sp.coo_matrix((rng.random(n), ([0] * n, range(n))), (n, n)),
        "full": lambda: sp.csr_matrix(np.ones((min(n, 300),) * 2)),
        "beyond float32": lambda: scattered(3 * n) * 1e100,
    }[kind]()
    if dtype is complex:  # values that fit in float32 still do
        matrix = sp.csr_matrix(matrix) * (0.5 + 2j)
        if "flat" not in kind:
            matrix.data *= 1j ** rng.integers(4, size=matrix.nnz)
    return sp.csr_matrix(matrix + matrix.conj().T)


@pytest.mark.parametrize(
    "kind",
    [
        *(
            "empty",
            "mostly empty rows",
            "scattered",
            "pattern",
            "pattern and diagonal",
            "flat bands",
        ),
        *(
            "bands",
            "narrow bands",
            "bands and scatter",
            "star",
            "full",
            "beyond float32",
        ),
    ],
)
@pytest.mark.parametrize("index_type", [np.int32, np.int64])
@pytest.mark.parametrize("dtype", [float, complex])
def test_sparse_before_and_after_conversion(kind, index_type, dtype):
    for n in (1, 2, 7, 8, 9, 63, 255, 256, 257, 1031):
        matrix = draw_sparse(kind, n, dtype, np.random.default_rng(n))
        matrix.sort_indices()
        matrix.indptr, matrix.indices = (
            matrix.indptr.astype(index_type),
            matrix.indices.astype(index_type),
        )
        operator = explicit_operator(matrix, "A", dtype)
        assert_products(operator, matrix, repeats=9)
        assert operator.converted_rows == matrix.shape[0]
        assert_single_products(operator, matrix)
        assert_products(operator, matrix)
        np.testing.assert_array_equal(operator.diagonal, matrix.diagonal().real)


def test_a_large_matrix_is_converted_in_parts():
    matrix = matrices.grid_laplacian(1001, 1001)
    operator = explicit_operator(matrix, "A", float)
    assert_products(operator, matrix, repeats=4)
    assert 0 < operator.converted_rows < 1001**2
    assert_products(operator, matrix)
    assert operator.converted_rows == 1001**2


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("n", [1, 2, 63, 64, 65, 201, 531])
def test_dense_and_callback(dtype, n):
    matrix, team = random_hermitian(n, n, dtype), Team()
    for order in "CF":
        operator = explicit_operator(np.array(matrix, order=order), "A", dtype)
        assert operator.magnitude == np.abs(matrix.view(float)).max()
        assert_products(operator, matrix)
        assert_single_products(operator, matrix)
    random = RandomVectors(0, n, dtype is complex, team)
    assert_products(implicit_operator(matrix.dot, "A", n, dtype, team, random, True), matrix)


@pytest.mark.parametrize("damage", [1e-3, 1e-3j])
def test_dense_check_sees_every_entry(damage):
    matrix, rng = random_hermitian(259, 0, type(damage)), np.random.default_rng(0)
    for row, column in [
        (0, 258),
        (258, 257),
        (255, 256),
        (256, 0),
        *rng.choice(259, (20, 2), replace=False),
    ]:
        damaged = matrix.copy()
        damaged[row, column] += damage
        with pytest.raises(ValueError, match=rf"\({min(row, column)}, {max(row, column)}\)"):
            explicit_operator(damaged, "A", type(damage))


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 7])
def test_dense_check_finds_nan_anywhere(dtype, n):
    matrix = random_hermitian(n, n, dtype)
    assert DenseOperator(matrix).asymmetry == 0
    for place in range(matrix.view(float).size):
        damaged = matrix.copy()
        damaged.view(float).flat[place] = np.nan
        assert np.isnan(DenseOperator(damaged).asymmetry)


@pytest.mark.parametrize("n", [3, 17, 1025])
@pytest.mark.parametrize("massive", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_fused_passes_follow_the_plain_formulas(n, massive, weighted):
    A, B = random_hermitian(n), random_definite(n, 1) if massive else np.eye(n)
    weights = 1 + np.arange(n) % 3 * weighted
    options = {
        "B": B if massive else None,
        "preconditioner": sp.diags(1.0 * weights) if weighted else None,
    }
    options.update(escape_saddles=False, restart=False, maxiter=2, history=True)
    result = rcg.minimize_sphere(A, np.ones(n), **options)

    x, direction, old_slope = np.ones(n) / np.sqrt(B.sum()), np.zeros(n), np.inf
    for step in result.history["step"][1:]:
        gradient = 2 * (A @ x - (x @ A @ x) * (B @ x))
        beta = gradient @ (weights * gradient) / (gradient @ direction - old_slope)
        direction = beta * direction - weights * gradient
        direction -= x * (x @ B @ direction)
        old_slope, x = gradient @ direction, x + step * direction
        length = np.sqrt(x @ B @ x)
        x = x / length
        direction = (direction - x * (x @ B @ direction)) / length
    np.testing.assert_allclose(result.x, x * np.sign(x.sum()), atol=1e-11)


@pytest.mark.parametrize(
    "matrix", [matrices.anderson_lattice(91, 93, disorder=20), matrices.magnetic_lattice(50)]
)
def test_any_thread_count_gives_the_same_bits(matrix):
    results = [rcg.eigenpairs(matrix, 2, workers=w, maxiter=40) for w in (1, 2, 3, -1, None)]
    for result in results[1:]:
        np.testing.assert_array_equal(result.x, results[0].x)
