"""When a factor is made, what happens when it cannot be, and what the user is told."""

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import assert_eigenpairs
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import (
    diagonal,
    expander,
    random_hermitian,
    second_difference,
    second_difference_eigenvalues,
)
from rcg._eigen import problem
from rcg._sparse import analysis
from rcg._sparse.factoriser import Factoriser

CHAIN = second_difference(4000)
GRADED = sp.csr_array(second_difference(300) + sp.diags(np.geomspace(1, 1e3, 300)))
GRADED_VALUES = np.linalg.eigvalsh(GRADED.toarray())

one_and_several = pytest.mark.parametrize("k", [1, 4])


@pytest.fixture
def replace_factorisation(monkeypatch):
    def replace(function):
        monkeypatch.setattr(Factoriser, "cholesky", lambda *_: function())

    return replace


@one_and_several
@pytest.mark.parametrize(("shape", "kind"), [((20000,), "banded"), ((110, 100), "Cholesky")])
def test_a_stiff_matrix_is_factorised_unasked(shape, kind, k, capsys):
    A = matrices.grid_laplacian(*shape)
    A, wanted = A @ A if len(shape) > 1 else A, matrices.grid_eigenvalues(*shape) ** len(shape)
    result = rcg.eigenpairs(A, k, disp=True)
    assert_eigenpairs(result, wanted[:k], A)
    assert result.preconditioner == "factor"
    assert result.nmatvec < 1500 * k
    assert kind in capsys.readouterr().out


@one_and_several
def test_a_stiff_dense_matrix_is_factorised_unasked(k, capsys):
    A = (second_difference(300) @ second_difference(300)).toarray()
    result = rcg.eigenpairs(A, k, disp=True)
    assert_eigenpairs(result, second_difference_eigenvalues(300)[:k] ** 2, A)
    assert "factor: dense Cholesky" in capsys.readouterr().out


def test_bcsstk11_needs_no_options(public_matrix):
    A = public_matrix("bcsstk11")
    result = rcg.minimize_sphere(A)
    assert result.success
    assert result.fun == pytest.approx(np.linalg.eigvalsh(A.toarray())[0], rel=1e-6)


@pytest.mark.parametrize(
    "A",
    [
        expander(5000),
        matrices.grid_laplacian(70, 70) + diagonal(4900),
        -matrices.dense_uniform(300),
    ],
)
def test_an_easy_problem_is_neither_ordered_nor_factorised(A, monkeypatch, replace_factorisation):
    monkeypatch.setattr(analysis, "by_minimum_degree", lambda *_: pytest.fail("it was ordered"))
    replace_factorisation(lambda: pytest.fail("it was factorised"))
    assert rcg.minimize_sphere(A).success


@one_and_several
@pytest.mark.parametrize(
    "make", [lambda: -expander(6000), lambda: matrices.grid_laplacian(24, 25, 26)]
)
def test_a_matrix_that_would_fill_in_is_not_factorised(make, k, replace_factorisation):
    replace_factorisation(lambda: pytest.fail("it was factorised"))
    result = rcg.eigenpairs(make(), k)
    assert result.success
    assert result.preconditioner != "factor"


def refuse_memory():
    raise MemoryError


@one_and_several
@pytest.mark.parametrize(
    ("fault", "words"), [(refuse_memory, "not enough memory"), (lambda: None, "no shift made")]
)
def test_after_a_failure_the_diagonal_goes_on(fault, words, k, replace_factorisation, capsys):
    replace_factorisation(fault)
    result = rcg.eigenpairs(GRADED, k, preconditioner="factor", disp=True)
    assert_eigenpairs(result, GRADED_VALUES[:k], GRADED)
    assert result.preconditioner == "diagonal"
    assert capsys.readouterr().out.count(words) == 1


@one_and_several
@pytest.mark.parametrize(("room", "wanted"), [(0.9, "diagonal"), (1.1, "factor")])
def test_a_factor_takes_at_most_half_the_memory(room, wanted, k, monkeypatch, capsys):
    band_bytes = 2 * 300 * 8
    monkeypatch.setattr(problem, "SMALL_BYTES", 0)
    monkeypatch.setattr(Factoriser, "is_small", False)
    monkeypatch.setattr(problem, "available_bytes", lambda: room * 2 * band_bytes)
    result = rcg.eigenpairs(GRADED, k, preconditioner="factor", disp=True)
    assert_eigenpairs(result, GRADED_VALUES[:k], GRADED)
    assert result.preconditioner == wanted
    assert ("beyond the memory allowed" in capsys.readouterr().out) == (wanted == "diagonal")


@one_and_several
def test_neither_threads_nor_chance_change_a_bit(k):
    A = matrices.grid_laplacian(40, 250)
    first = rcg.eigenpairs(A, k, workers=1)
    second = rcg.eigenpairs(A, k, workers=2)
    assert first.preconditioner == "factor"
    np.testing.assert_equal(dict(second), dict(first))


@one_and_several
@pytest.mark.parametrize(
    ("wish", "name"),
    [
        (None, "none"),
        ("diagonal", "diagonal"),
        ("factor", "factor"),
        (np.linalg.inv(GRADED.toarray()), "given"),
    ],
)
def test_the_result_names_the_preconditioner(wish, name, k, capsys):
    result = rcg.eigenpairs(GRADED, k, preconditioner=wish)
    assert_eigenpairs(result, GRADED_VALUES[:k], GRADED)
    assert result.preconditioner == name
    assert not capsys.readouterr().out


def test_one_pair_of_a_solid_takes_a_factor_of_singles(capsys):
    A = matrices.grid_laplacian(34, 35, 36)
    result = rcg.minimize_sphere(A, preconditioner="factor", disp=True)
    assert_eigenpairs(result, matrices.grid_eigenvalues(34, 35, 36)[:1], A)
    assert "Cholesky of singles" in capsys.readouterr().out
    assert result.nmatvec < 40


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sp.csr_array, sp.csc_array])
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_callers_matrices_are_not_factorised_in_place(form, dtype):
    A, B = random_hermitian(30, 0, dtype), np.eye(30, dtype=dtype) + 0.01
    given, mass = form(A), form(B)
    assert rcg.minimize_sphere(given, B=mass, preconditioner="factor").preconditioner == "factor"
    assert not np.any(given - A)
    assert not np.any(mass - B)


@pytest.mark.parametrize("name", ["A", "B"])
def test_an_operator_cannot_be_factorised(lowest, name):
    pencil = {"A": GRADED, "B": GRADED, name: aslinearoperator(GRADED)}
    with pytest.raises(ValueError, match="needs A and B as arrays or sparse matrices"):
        lowest(**pencil, preconditioner="factor")


@pytest.mark.parametrize(("k", "maxiter"), [(1, 150), (3, 400)])
def test_advice_for_an_operator(k, maxiter):
    result = rcg.eigenpairs(aslinearoperator(CHAIN), k, maxiter=maxiter)
    assert "An operator cannot be factorised" in result.message
    assert "multigrid" in result.message


@pytest.mark.parametrize(("k", "maxiter"), [(1, 150), (3, 4)])
def test_advice_for_a_matrix(k, maxiter, replace_factorisation):
    message = rcg.eigenpairs(CHAIN, k, maxiter=maxiter, preconditioner="diagonal").message
    assert message.endswith("Try preconditioner='factor'.")
    replace_factorisation(refuse_memory)
    message = rcg.eigenpairs(CHAIN, k, maxiter=maxiter, preconditioner="factor").message
    assert "No factor was used, as there was not enough memory" in message
    assert "multigrid" in message


def test_advice_when_even_the_analysis_has_no_memory(monkeypatch):
    monkeypatch.setattr(Factoriser, "cheapest", lambda *_: refuse_memory())
    message = rcg.minimize_sphere(CHAIN, maxiter=150, preconditioner="factor").message
    assert "not enough memory" in message


@pytest.mark.parametrize("form", [sp.csr_array, aslinearoperator])
def test_advice_when_the_given_preconditioner_is_harmful(form):
    harmful = CHAIN @ CHAIN
    message = rcg.minimize_sphere(form(CHAIN), preconditioner=harmful, maxiter=300).message
    assert "set the given preconditioner aside" in message
    assert ("rcg may factorise" in message) == (form is sp.csr_array)


def test_no_advice_after_a_short_run():
    assert rcg.minimize_sphere(aslinearoperator(CHAIN), maxiter=5).message.endswith("loosen gtol.")


@pytest.mark.parametrize("escape_saddles", [True, False])
def test_a_warm_start_does_not_put_off_the_factor(escape_saddles):
    A, wanted = matrices.grid_laplacian(60, 40), matrices.grid_eigenvalues(60, 40)[:6]
    nearby = A + sp.diags(np.linspace(0, 1e-3, A.shape[0]))
    cold = rcg.eigenpairs(A, 6)
    warm = rcg.eigenpairs(A, 6, x0=rcg.eigenpairs(nearby, 6).x, escape_saddles=escape_saddles)
    assert_eigenpairs(warm, wanted, A)
    assert warm.preconditioner == cold.preconditioner == "factor"
    assert warm.nmatvec < 100  # polynomials would take thousands


def test_a_trusted_start_that_has_converged_gets_no_factor():
    A = matrices.grid_laplacian(60, 40)
    warm = rcg.eigenpairs(A, 6, x0=rcg.eigenpairs(A, 6).x, escape_saddles=False, gtol=1e-8)
    assert warm.success
    assert warm.preconditioner == "none"
