"""Penalties, saddle points, buckling and empty rows, against closed forms and LAPACK."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

import rcg
from benchmarks.problems.matrices import (
    path_laplacian,
    second_difference,
    second_difference_eigenvalues,
)
from rcg._eigen import certificate
from rcg.linalg import eigsh


def diagonal(entries):
    return sp.diags(entries, format="csr")


def nearest(values, shift, k):
    return np.sort(values[np.argsort(np.abs(values - shift))[:k]])


def held_by_penalty(n, penalty):
    """Its low spectrum is that of the n − 2 rows inside, to within 1/penalty."""
    A = second_difference(n).tolil()
    A[0, 0] = A[-1, -1] = penalty
    return A.tocsr(), second_difference_eigenvalues(n - 2)


@pytest.mark.parametrize("form", [sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("sign", [1, -1])
def test_largest_magnitudes_at_both_ends_of_a_pencil(sign, form):
    G, K = diagonal(sign * (np.linspace(0, 1, 1000) - 0.55)), second_difference(1000)
    values = scipy.linalg.eigvalsh(G.toarray(), K.toarray())
    wanted = np.sort(values[np.argsort(-np.abs(values))[:4]])
    assert np.sum(wanted > 0) == 2
    assert eigsh(form(G), 4, M=K)[0] == pytest.approx(wanted, rel=1e-8)


@pytest.mark.parametrize("form", [sp.csr_array, lambda A: A.toarray()], ids=["sparse", "dense"])
@pytest.mark.parametrize("penalty", [1e12, 1e16, 1e20, 1e30])
def test_a_shift_between_rows_held_by_a_penalty(penalty, form):
    A, values = held_by_penalty(500, penalty)
    assert eigsh(form(A), 3, sigma=0.5)[0] == pytest.approx(nearest(values, 0.5, 3), rel=1e-11)


@pytest.mark.parametrize("penalty", [1e16, 1e30])
def test_a_shift_on_an_eigenvalue_between_such_rows(penalty):
    A, values = held_by_penalty(500, penalty)
    found = eigsh(A, 3, sigma=values[100])[0]
    assert found == pytest.approx(values[99:102], rel=1e-11)


@pytest.mark.parametrize(("orders", "on_one"), [(16, False), (16, True), (40, False), (40, True)])
def test_a_shift_in_a_spectrum_of_many_orders(orders, on_one):
    values = np.logspace(0, orders, 400)
    shift = values[20] if on_one else 100
    found = eigsh(diagonal(values), 3, sigma=shift)[0]
    assert found == pytest.approx(nearest(values, shift, 3), rel=1e-12)


@pytest.fixture
def counts(monkeypatch):
    made, count = [], certificate.negative_count
    monkeypatch.setattr(
        certificate, "negative_count", lambda *given: made.append(1) or count(*given)
    )
    return made


def test_a_certificate_near_a_shift_under_a_penalty(counts):
    A, values = held_by_penalty(500, 1e16)
    result = rcg.eigenpairs(A, 3, near=0.5, certify=True)
    assert np.sort(result.eigenvalues) == pytest.approx(nearest(values, 0.5, 3), rel=1e-11)
    assert result.certified
    assert len(counts) >= 2


def test_a_certificate_finds_what_a_trusted_start_lacks_under_a_penalty():
    A, values = held_by_penalty(500, 1e16)
    start = np.sin(np.pi * np.outer(np.arange(500), [2, 3, 4]) / 499)
    start[-1] = 0
    result = rcg.eigenpairs(A, 3, x0=start, escape_saddles=False, certify=True)
    assert result.certified
    assert result.eigenvalues == pytest.approx(values[:3], rel=1e-9)


def test_pairs_that_all_lie_on_the_shift_are_counted_too(counts):
    result = rcg.eigenpairs(diagonal(np.arange(300.0) // 3), 2, near=7, certify=True)
    assert result.eigenvalues == pytest.approx([7, 7])
    assert result.certified
    assert len(counts) >= 2


def held_by_multipliers(n):
    ends = sp.csr_array(([1.0, 1.0], ([0, 1], [0, n - 1])), shape=(2, n))
    A = sp.bmat([[second_difference(n), ends.T], [ends, None]], format="csr")
    return A, diagonal(np.r_[np.ones(n), 0, 0]), second_difference_eigenvalues(n - 2)


@pytest.mark.parametrize("which", ["LM", "LA"])
@pytest.mark.parametrize("k", [1, 5])
def test_a_saddle_point_with_a_shift(k, which):
    A, M, values = held_by_multipliers(2002)
    assert eigsh(A, k, M=M, sigma=0, which=which)[0] == pytest.approx(values[:k], rel=1e-9)


def test_a_saddle_point_without_a_shift_is_told_to_give_one():
    A, M, _ = held_by_multipliers(2002)
    with pytest.raises(ValueError, match="give a shift"):
        eigsh(A, 3, M=M, which="SA")


def test_a_saddle_point_out_of_time_still_returns_its_pairs():
    A, M, _ = held_by_multipliers(2002)
    result = rcg.eigenpairs(A, 3, B=M, near=0, preconditioner=None, maxtime=0)
    assert result.status == rcg.Status.MAX_TIME
    assert result.x.T @ M @ result.x == pytest.approx(np.eye(3), abs=1e-10)


@pytest.mark.parametrize("which", ["LA", "SA", "BE", "LM"])
@pytest.mark.parametrize("shift", [0.2, 1.1, 1.9, 2.3])
def test_one_side_of_a_shift_with_massless_rows(shift, which):
    A, M = second_difference(200), diagonal(1.0 * (np.arange(200) % 3 > 0))
    values = 1 / scipy.linalg.eigvalsh(M.toarray(), A.toarray())[67:]
    ranked = 1 / (values - shift)
    order = np.argsort(np.abs(ranked) if which == "LM" else ranked)
    chosen = {"SA": order[:6], "BE": np.r_[order[:3], order[-3:]]}.get(which, order[-6:])
    found = eigsh(A, 6, M=M, sigma=shift, which=which)[0]
    assert found == pytest.approx(np.sort(values[chosen]), rel=1e-10)


@pytest.mark.parametrize("which", ["LM", "LA", "SA"])
@pytest.mark.parametrize("shift", [0.1, -0.3])
def test_buckling_of_a_free_bar(shift, which):
    K, G = path_laplacian(300), diagonal(np.linspace(-0.5, 1, 300))
    values = scipy.linalg.eigvals(K.toarray(), G.toarray()).real
    values = values[np.argsort(np.abs(values))[1:]]  # the rigid motion has no stiffness
    ranked = values / (values - shift)
    order = np.argsort({"LM": -np.abs(ranked), "LA": -ranked, "SA": ranked}[which])
    found, X = eigsh(K, 4, M=G, sigma=shift, mode="buckling", which=which)
    assert found == pytest.approx(np.sort(values[order[:4]]), rel=1e-8)
    assert pytest.approx(G @ X * found, abs=1e-9) == K @ X


@pytest.mark.parametrize("which", ["LM", "LA", "SA"])
@pytest.mark.parametrize("has_mass", [False, True])
def test_an_inverse_of_a_matrix_that_cannot_be_multiplied(has_mass, which):
    def refuse(vector):
        raise NotImplementedError

    A, M = second_difference(400), diagonal(np.linspace(1, 1 + has_mass, 400))
    values = scipy.linalg.eigvalsh(A.toarray(), M.toarray())
    ranked = 1 / (values - 0.7)
    order = np.argsort({"LM": -np.abs(ranked), "LA": -ranked, "SA": ranked}[which])
    found, X = eigsh(
        LinearOperator(A.shape, refuse, dtype=float),
        4,
        M=M if has_mass else None,
        sigma=0.7,
        which=which,
        OPinv=LinearOperator(A.shape, splu(sp.csc_matrix(A - 0.7 * M)).solve, dtype=float),
    )
    assert found == pytest.approx(np.sort(values[order[:4]]), rel=1e-11)
    assert pytest.approx(M @ X * found, abs=1e-10) == A @ X
    assert pytest.approx(np.eye(4), abs=1e-10) == X.T @ M @ X


def with_unused_vertices():
    in_use = np.arange(600) % 6 != 2
    spread = sp.csr_array(sp.identity(600))[:, in_use]
    A, B = second_difference(500), 2 * sp.identity(500) - second_difference(500) / 4
    values = second_difference_eigenvalues(500)
    return spread @ A @ spread.T, spread @ B @ spread.T, values / (2 - values / 4), in_use


@pytest.mark.parametrize("form", [sp.csr_array, lambda A: A.toarray(), aslinearoperator])
@pytest.mark.parametrize("target", [{}, {"largest": True}, {"near": 0.0}])
def test_rows_that_are_empty_in_both_matrices(target, form):
    A, B, values, in_use = with_unused_vertices()
    result = rcg.eigenpairs(form(A), 3, B=form(B), **target)
    assert result.eigenvalues == pytest.approx(values[:: -1 if "largest" in target else 1][:3])
    assert result.success
    assert not result.x[~in_use].any()
    assert A @ result.x == pytest.approx(B @ result.x * result.eigenvalues, abs=1e-10)


def test_the_callers_vectors_and_functions_keep_their_empty_rows():
    A, B, values, _ = with_unused_vertices()
    solve, shapes = splu(sp.csc_matrix(A + 1e-6 * sp.identity(600))).solve, set()
    result = rcg.minimize_sphere(
        A,
        np.arange(600.0),
        B=B,
        orthogonal_to=rcg.minimize_sphere(A, B=B, certify=True).x,
        preconditioner=solve,
        callback=lambda x: shapes.add(x.shape),
    )
    assert result.fun == pytest.approx(values[1])
    assert shapes == {(600,)} == {result.x.shape}


def test_more_pairs_than_rows_in_use():
    A, B, *_ = with_unused_vertices()
    with pytest.raises(ValueError, match="all but 500 rows are empty"):
        rcg.eigenpairs(A, 501, B=B)


def test_an_indefinite_mass_is_shown_the_calls_that_solve_it():
    K, G = second_difference(300), diagonal(np.linspace(-0.5, 1, 300))
    with pytest.raises(ValueError, match=r"mode='buckling'.*eigenpairs\(B, k, B=A, largest=True"):
        rcg.eigenpairs(K, 2, B=G)
    wanted = 1 / scipy.linalg.eigvalsh(G.toarray(), K.toarray())[:-3:-1]
    assert 1 / rcg.eigenpairs(G, 2, B=K, largest=True).eigenvalues == pytest.approx(wanted)
    assert eigsh(K, 2, M=G, sigma=wanted[0] * 0.9, mode="buckling")[0] == pytest.approx(wanted)


def test_too_many_pairs_of_a_million_rows():
    with pytest.raises(ValueError, match="k must be between 1 and n"):
        rcg.eigenpairs(sp.identity(10**6), 10**6 + 1)


def test_dense_shifts_in_several_threads_leave_the_warnings_alone():
    A, filters = np.diag(np.arange(150.0)), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda shift: eigsh(A, 1, sigma=shift)[0][0], range(10, 50)))
    assert found == pytest.approx(range(10, 50))
    assert warnings.filters == filters
