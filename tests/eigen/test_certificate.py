"""The inertia count confirms right answers, repairs wrong ones, and knows when it cannot tell."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems import matrices
from rcg._sparse.factor import FrontFactor

N = 196
GRID = sp.csr_array(matrices.grid_laplacian(14, 14))
MASS = sp.diags([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(N, N), format="csr")
forms = pytest.mark.parametrize("form", [sp.csr_array, sp.csr_array.toarray])


@forms
@pytest.mark.parametrize("k", [1, 2, 5])  # the second and fifth values open a pair
@pytest.mark.parametrize("B", [None, MASS])
@pytest.mark.parametrize("A", [GRID, sp.csr_array(matrices.magnetic_lattice(14))])
@pytest.mark.parametrize("where", [{}, {"largest": True}, {"near": 0.9}])
def test_a_right_answer_is_confirmed(where, A, B, k, form):
    result = rcg.eigenpairs(form(A), k, B=B, certify=True, **where)
    assert result.success
    assert result.certified is True
    assert rcg.eigenpairs(form(A), k, B=B, **where).certified is False


@forms
@pytest.mark.parametrize("B", [None, MASS])
@pytest.mark.parametrize("largest", [False, True])
@pytest.mark.parametrize("chosen", [[3], [0, 1, 3, 4], [7, 8, 9]])
def test_missed_pairs_are_found(chosen, largest, B, form):
    values, vectors = scipy.linalg.eigh(GRID.toarray(), None if B is None else B.toarray())
    if largest:
        values, vectors = values[::-1], vectors[:, ::-1]
    k = len(chosen)
    options = {"x0": vectors[:, chosen], "B": B, "escape_saddles": False, "largest": largest}
    assert_allclose(rcg.eigenpairs(form(GRID), k, gtol=1e-9, **options).eigenvalues, values[chosen])
    result = rcg.eigenpairs(form(GRID), k, certify=True, gtol=1e-9, **options)
    assert result.success
    assert result.certified
    assert_allclose(result.eigenvalues, values[:k])
    assert_allclose(result.x.T @ (result.x if B is None else B @ result.x), np.eye(k), atol=1e-10)


def test_one_vector_from_a_saddle():
    result = rcg.minimize_sphere(
        np.diag([1.0, 2, 3]), [0, 1, 0], escape_saddles=False, certify=True
    )
    assert result.certified
    assert result.fun == pytest.approx(1)
    assert result.x.shape == (3,)
    assert "eigenvalues" not in result


@pytest.mark.parametrize("A", [np.zeros((4, 4)), np.eye(4), np.ones((1, 1)), np.ones((150, 150))])
@forms
def test_degenerate_matrices(A, form):
    assert rcg.eigenpairs(form(sp.csr_array(A)), min(2, len(A)), certify=True).certified


def test_a_stiff_matrix_with_lumped_masses():
    A = sp.diags([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(20001, 20001))
    assert rcg.eigenpairs(A, 3, B=sp.diags(np.arange(20001.0) % 2), certify=True).certified


def test_eigenvalues_whose_squares_overflow():
    assert rcg.eigenpairs(1e140 * GRID, 3, B=1e-90 * MASS, certify=True).certified


@pytest.mark.parametrize("fault", ["growth", "memory"])
def test_no_certificate_without_a_sound_factorisation(monkeypatch, fault):
    def faulty(*arguments):
        if fault == "memory":
            raise MemoryError
        return 1.0

    monkeypatch.setattr(FrontFactor, "contraction", faulty)
    result = rcg.eigenpairs(GRID, 3, certify=True)
    assert result.success
    assert not result.certified
    assert "not certified" in result.message


def test_an_unfinished_run_is_not_certified():
    assert not rcg.minimize_sphere(GRID, maxiter=2, certify=True).certified


def test_an_operator_cannot_be_certified():
    with pytest.raises(ValueError, match="arrays or sparse matrices"):
        rcg.eigenpairs(aslinearoperator(GRID), 2, certify=True)
