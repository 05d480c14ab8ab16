"""Mass matrices that are graded over many orders, or only semidefinite."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems.matrices import (
    path_laplacian,
    random_definite,
    random_hermitian,
    second_difference,
)

FORMS = {
    "dense": (np.asarray, np.asarray),
    "sparse": (sp.csr_array, sp.csr_array),
    "A an operator": (aslinearoperator, sp.csr_array),
    "operators": (aslinearoperator, aslinearoperator),
}


@pytest.fixture(params=FORMS)
def solve(request):
    of_A, of_B = FORMS[request.param]
    return lambda A, B, k, **options: rcg.eigenpairs(of_A(A), k, B=of_B(B), **options)


def check(result, B, expected):
    assert result.success
    assert result.eigenvalues == pytest.approx(expected, rel=1e-8, abs=1e-10)
    assert result.x.conj().T @ B @ result.x == pytest.approx(np.eye(len(expected)), abs=1e-10)


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("tiny", [1e-10, 1e-14, 1e-16])
def test_the_lowest_pair_lives_on_a_tiny_mass(solve, tiny, k):
    B = np.diag([1, 1, tiny])
    check(solve(np.diag([2, 3, tiny]), B, k), B, [1, 2][:k])


def test_both_entry_points_see_a_tiny_mass(lowest):
    assert lowest(np.diag([2, 3, 1e-14]), B=np.diag([1, 1, 1e-14])).fun == pytest.approx(1)


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("dtype", [float, complex])
def test_a_full_pencil_graded_over_sixteen_orders(solve, dtype, k):
    A, B = random_hermitian(12, 1, dtype), random_definite(12, 2, dtype)
    grading = np.outer(*[np.geomspace(1, 1e-8, 12)] * 2)
    check(solve(A * grading, B * grading, k), B * grading, scipy.linalg.eigvalsh(A, B)[:k])


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("weight", [1e-11, 1e-15])
def test_a_graph_component_of_tiny_degrees(solve, weight, k):
    L = scipy.linalg.block_diag(path_laplacian(4).toarray(), weight * path_laplacian(7).toarray())
    D = np.diag(np.diag(L))
    check(solve(L, D, k), D, [0, 0, 1 - np.cos(np.pi / 6)][:k])


def beads(n):
    """A string on which every other node has no mass."""
    return second_difference(n).toarray(), np.diag(np.arange(n) % 2.0)


@pytest.mark.parametrize("shift", [0, 3])
@pytest.mark.parametrize(("n", "k"), [(41, 1), (41, 4), (9, 4)])
def test_massless_nodes(solve, n, k, shift):
    A, B = beads(n)
    expected = 1 - np.cos(np.pi * np.arange(1, k + 1) / (n // 2 + 1))
    check(solve(A - shift * B, B, k), B, expected - shift)


@pytest.mark.parametrize("k", [1, 5])
def test_a_null_space_that_is_not_along_the_axes(solve, k):
    factor = np.random.default_rng(0).standard_normal((15, 5))
    A, B = random_definite(15), factor @ factor.T
    check(solve(A, B, k), B, 1 / scipy.linalg.eigvalsh(B, A)[::-1][:k])


@pytest.mark.parametrize("k", [1, 2])
def test_the_largest_values_are_infinite(solve, k):
    with pytest.raises(ValueError, match="infinite"):
        solve(*beads(9), k, largest=True)


def test_more_pairs_than_the_rank_of_the_mass(solve):
    with pytest.raises(ValueError, match="infinite"):
        solve(*beads(9), 5)


@pytest.mark.parametrize("k", [1, 2])
def test_negative_stiffness_on_a_massless_node(solve, k):
    A, B = beads(9)
    A[4, 4] = -2
    with pytest.raises(ValueError, match="infinite"):
        solve(A, B, k)
