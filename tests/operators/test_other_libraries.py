"""Matrices and preconditioners as other libraries make them."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, spilu, splu

import rcg
from benchmarks.problems.matrices import second_difference, second_difference_eigenvalues

N = 30
T = sp.csr_array(second_difference(N))


def assert_solved(A, **options):
    result = rcg.minimize_sphere(A, **options)
    assert result.success
    assert result.fun == pytest.approx(second_difference_eigenvalues(N)[0])
    return result


def test_pydata_sparse():
    sparse = pytest.importorskip("sparse")
    entries = T.tocoo()
    parts = np.array([entries.row, entries.col]), entries.data, T.shape
    assert_solved(sparse.COO(*parts, has_duplicates=False, sorted=True))
    with pytest.raises(ValueError, match="fill value"):
        rcg.minimize_sphere(sparse.COO(*parts, has_duplicates=False, sorted=True, fill_value=2.0))


def test_jax_sparse_with_padding():
    sparse = pytest.importorskip("jax.experimental.sparse")
    entries = T.tocoo()
    indices = np.r_[np.c_[entries.row, entries.col], [[N, N]]]
    assert_solved(sparse.BCOO((np.r_[entries.data, 7.0], indices), shape=T.shape))


@pytest.mark.parametrize("declared", [np.float64, float, "float64", np.complex128, complex, None])
def test_a_dtype_in_any_form(declared):
    operator = LinearOperator(T.shape, T.dot, dtype=float)
    operator.dtype = declared
    result = assert_solved(operator)
    assert np.iscomplexobj(result.x) == (np.dtype(declared).kind == "c")
    assert_solved(SimpleNamespace(shape=T.shape, matvec=T.dot, dtype=declared))


def multigrid(A):
    return pytest.importorskip("pyamg").smoothed_aggregation_solver(A.tocsr())


@pytest.mark.parametrize("make", [splu, lambda A: spilu(A).solve, multigrid])
@pytest.mark.parametrize("built_from", [np.float32, float])
@pytest.mark.parametrize("dtype", [float, complex])
def test_a_preconditioner_of_a_narrower_type(make, built_from, dtype):
    phases = sp.diags(np.exp(0.01j * np.arange(N)) if dtype is complex else np.ones(N))
    A = phases @ T @ phases.conj()
    result = assert_solved(A, preconditioner=make(T.astype(built_from).tocsc()))
    assert result.nit < assert_solved(A, preconditioner=None).nit / 2


def test_a_petsc_preconditioner():
    PETSc = pytest.importorskip("petsc4py.PETSc")
    matrix = PETSc.Mat().createAIJ(N, csr=(T.indptr, T.indices, T.data), comm=PETSc.COMM_SELF)
    factor = PETSc.PC().create(PETSc.COMM_SELF)
    with pytest.raises(ValueError, match="setOperators"):
        rcg.minimize_sphere(T, preconditioner=factor)
    factor.setOperators(matrix)
    factor.setType("cholesky")
    for A in (T, matrix, T.astype(complex)):
        assert assert_solved(A, preconditioner=factor).nit < 25
