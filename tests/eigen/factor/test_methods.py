"""Each kind of factor, and what it is built from, against LAPACK."""

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import lapack

from benchmarks.problems import matrices
from benchmarks.problems.matrices import (
    banded_mass,
    expander,
    path_laplacian,
    second_difference,
    with_phases,
)
from rcg._eigen.factor.methods import Band, Dense, Sparse
from rcg._eigen.factor.structure import column_counts, narrow_order
from rcg._kernels import dispatch
from rcg._operators.entries import sparse_pencil
from rcg._operators.inputs.explicit import explicit_operator
from rcg._runtime.pacer import Pacer
from rcg._runtime.team import Team

KINDS = "dense", "dense by columns", "dense from sparse", "band", "sparse", "sparse, counted"


def rows_for(A, B=None):
    mass = None if B is None else explicit_operator(B, "B", A.dtype.type)
    return sparse_pencil(explicit_operator(A, "A", A.dtype.type), mass)


def method_for(kind, A, B=None):
    if kind.startswith("dense"):
        order = {"dense": "C", "dense by columns": "F"}.get(kind)
        parts = [M if M is None or not order else M.toarray(order) for M in (A, B)]
        return Dense(*(M if M is None else explicit_operator(M, "A", A.dtype.type) for M in parts))
    rows = rows_for(A, B)
    band = Band(*rows, *narrow_order(rows))
    if kind == "band":
        return band
    sparse = Sparse(*rows, band.width)
    if "counted" in kind:
        sparse.count_fill(1e9)
    return sparse


def shuffled(matrix):
    order = np.random.default_rng(0).permutation(matrix.shape[0])
    return sp.csr_array(sp.csr_array(matrix)[order][:, order])


def pencil(dtype, has_mass):
    A, B = shuffled(matrices.anderson_lattice(7, 9)), shuffled(banded_mass(63))
    if dtype is complex:
        A, B = with_phases(A), with_phases(B, seed=1)
    return A, B if has_mass else None


@pytest.fixture(params=dispatch.INSTRUCTION_SETS)
def instruction_set(request):
    previous = dispatch.use_instruction_set(request.param)
    yield
    dispatch.use_instruction_set(previous)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("has_mass", [False, True])
def test_solves(kind, dtype, has_mass):
    A, B = pencil(dtype, has_mass)
    shift = lapack(A, B)[0] - 0.3
    factor = method_for(kind, A, B).factorise(shift)
    shifted = A.toarray() - shift * (np.eye(63) if B is None else B.toarray())
    for count in (1, 2, 3, 4, 5, 8, 9, 17):
        parts = np.random.default_rng(count).standard_normal((2, count, 63))
        sides = parts[0] + 1j * parts[1] if dtype is complex else parts[0]
        single, block, threaded = sides.copy(), sides.copy(), sides.copy()
        factor.precondition(single, Team())
        factor.solve(block, Pacer(Team(), 1, 1))
        factor.solve(threaded, Pacer(Team(), 2, 2, True))
        for solution in (single, block):
            np.testing.assert_allclose(solution.T, np.linalg.solve(shifted, sides.T), atol=1e-12)
        np.testing.assert_array_equal(threaded, block)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("has_mass", [False, True])
def test_a_factor_exists_exactly_below_the_spectrum(kind, dtype, has_mass):
    A, B = pencil(dtype, has_mass)
    values, method = lapack(A, B), method_for(kind, A, B)
    for shift in (values[0] + 1e-9, (values[1] + values[2]) / 2, values[-1] + 1):
        assert method.factorise(shift) is None
    assert method.factorise(values[0] - 1e-9) is not None


@pytest.mark.parametrize("kind", KINDS)
def test_a_semidefinite_matrix_has_a_factor_that_magnifies_its_null_space(kind):
    A = sp.csr_array(sp.block_diag([path_laplacian(30), path_laplacian(9), [[0]]]))
    vectors = np.random.default_rng(0).random((1, 40))
    method_for(kind, A).factorise(0).solve(vectors, Pacer(Team(), 1, 1))
    for component in np.split(vectors[0], [30, 39]):
        assert component.min() > 1e10
        np.testing.assert_allclose(component, component[0], rtol=1e-9)


@pytest.mark.parametrize(
    ("matrix", "most"),
    [
        (second_difference(200), 2),
        (matrices.grid_laplacian(5, 60), 6),
        (sp.block_diag([second_difference(40), [[1]], matrices.grid_laplacian(30, 3)]), 4),
    ],
)
def test_a_hidden_band_is_found(matrix, most):
    A = shuffled(matrix)
    order, heights = narrow_order(rows_for(A))
    below = sp.coo_array(A[order][:, order])
    assert sorted(order) == list(range(A.shape[0]))
    assert np.all(below.row - below.col <= heights[below.col])
    assert heights.max() <= most


def test_the_fill_is_counted_exactly():
    A = sp.csr_array(expander(80) + sp.identity(80))  # an M-matrix, so nothing cancels
    places = np.random.default_rng(0).permutation(80).astype(np.int32)
    order, rows = np.argsort(places), rows_for(A)[0]
    wanted = np.count_nonzero(np.linalg.cholesky(A.toarray()[order][:, order]), axis=0)
    counts = column_counts(rows.starts, rows.columns, places, wanted.sum())
    np.testing.assert_array_equal(counts, wanted)
    assert column_counts(rows.starts, rows.columns, places, wanted.sum() - 1) is None
