"""What a block spends: memory, threads, and calls of the user's operators."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import assert_eigenpairs
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import banded_mass, with_phases

SHAPE = 15, 17
GRID, SPECTRUM = matrices.grid_laplacian(*SHAPE), matrices.grid_eigenvalues(*SHAPE)


class Counted(LinearOperator):
    def __init__(self, function, block_function=None):
        super().__init__(float, GRID.shape)
        self.function, self.block_function = function, block_function or function
        self.singles, self.blocks = 0, []

    def _matvec(self, vector):
        self.singles += 1
        return self.function(vector)

    def _matmat(self, columns):
        self.blocks.append(columns.shape[1])
        return self.block_function(columns)


def test_block_forms_are_used_and_counted():
    A, inverse = Counted(GRID.dot), Counted(splu(sp.csc_matrix(GRID)).solve)
    B = Counted(lambda x: 2 * x)
    result = rcg.eigenpairs(A, 8, B=B, preconditioner=inverse)
    assert_eigenpairs(result, SPECTRUM[:8] / 2, GRID, 2 * sp.identity(GRID.shape[0]))
    assert all(max(operator.blocks) > 1 for operator in (A, B, inverse))
    assert A.singles + sum(A.blocks) - result.nmatvec in (0, 1)  # one checks the block form


@pytest.mark.parametrize(
    "faulty", [lambda X: 2 * (GRID @ X), lambda X: (GRID @ X)[:, :1], lambda X: X.missing]
)
def test_a_faulty_matmat_is_tried_only_once(faulty):
    A = Counted(GRID.dot, faulty)
    assert_eigenpairs(rcg.eigenpairs(A, 4), SPECTRUM[:4], GRID)
    assert len(A.blocks) == 1


def test_a_matvec_for_flat_vectors_serves_inside_a_sum():
    weights = np.full(GRID.shape[0], 3.0)  # a column would broadcast to a square
    A = aslinearoperator(GRID) + LinearOperator(GRID.shape, lambda x: weights * x, dtype=float)
    assert_eigenpairs(rcg.eigenpairs(A, 4), SPECTRUM[:4] + 3, GRID + sp.diags(weights))


def test_a_matmat_may_overwrite_its_argument():
    def in_place(columns):
        columns[:] = GRID @ columns
        return columns

    assert_eigenpairs(rcg.eigenpairs(Counted(GRID.dot, in_place), 4), SPECTRUM[:4], GRID)


def test_an_error_in_a_trusted_matmat_reaches_the_caller():
    def multiply(columns):
        if len(A.blocks) > 1:
            raise KeyError("lost")
        return GRID @ columns

    A = Counted(GRID.dot, multiply)
    with pytest.raises(KeyError, match="lost"):
        rcg.eigenpairs(A, 20)


def test_pairs_share_their_products():
    A = aslinearoperator(matrices.anderson_lattice(9, 10, 11))
    assert rcg.eigenpairs(A, 10).nmatvec < rcg.eigenpairs(A, 10, beta="dy").nmatvec / 2


@pytest.mark.parametrize("name", ["sparse", "complex", "mass", "dense"])
def test_workers_do_not_change_a_bit(name):
    A, options = matrices.anderson_lattice(13, 14, 15), {"preconditioner": "diagonal", "maxiter": 2}
    A = {
        "complex": with_phases,
        "dense": lambda _: matrices.dense_gaussian(600),
    }.get(name, sp.csr_array)(A)
    B = banded_mass(A.shape[0]) if name == "mass" else None
    first, second = (rcg.eigenpairs(A, 5, B=B, workers=count, **options) for count in (1, 2))
    np.testing.assert_equal(dict(second), dict(first))


@pytest.mark.parametrize("k", [2, 10, 30])
@pytest.mark.parametrize("preconditioner", [None, "diagonal"])
def test_peak_memory(preconditioner, k):
    n = 6000
    A = sp.diags([0.1, -100 / np.arange(1, n + 1) ** 0.5, 0.1], [-1, 0, 1], (n, n), format="csr")
    tracemalloc.start()
    try:
        result = rcg.eigenpairs(A, k, gtol=1e-6, preconditioner=preconditioner)
        numbers = tracemalloc.get_traced_memory()[1] / 8
    finally:
        tracemalloc.stop()
    assert result.success
    assert numbers <= 8 * n * (k + 8)
