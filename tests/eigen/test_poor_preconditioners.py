"""A poor preconditioner may cost time, but the run finishes with the right pairs."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator, spilu, splu

import rcg
from benchmarks.problems.matrices import second_difference, second_difference_eigenvalues

pytestmark = pytest.mark.parametrize("form", [sp.csr_array, aslinearoperator])


def check(result, expected):
    assert result.success
    assert result.eigenvalues == pytest.approx(expected, rel=1e-8, abs=1e-11)


@pytest.mark.parametrize(("side", "k", "drop_tol"), [(63, 6, None), (31, 1, 1e-2), (31, 3, 1e-2)])
def test_an_incomplete_factor_of_a_membrane(form, side, k, drop_tol):
    """Bilinear elements on a square, whose modes are products of those of a string."""
    stiffness = second_difference(side)
    mass = sp.eye(side) - stiffness / 6
    A = sp.csc_array(sp.kron(stiffness, mass) + sp.kron(mass, stiffness))
    string = second_difference_eigenvalues(side)
    string = string / (1 - string / 6)
    factor = spilu(A, drop_tol=drop_tol)
    result = rcg.eigenpairs(form(A), k, B=sp.kron(mass, mass), preconditioner=factor.solve)
    check(result, np.sort(np.add.outer(string, string), axis=None)[:k])


def graph_laplacian(seed, n=80):
    """A weighted ring with chords, so that the last pivot is rounding of either sign."""
    rng = np.random.default_rng(seed)
    edges = np.triu(rng.random((n, n)) < 3 / n, 2) + np.eye(n, k=1) + np.eye(n, k=n - 1)
    weights = edges * rng.uniform(0.1, 1, (n, n))
    weights += weights.T
    return np.diag(weights.sum(axis=1)) - weights


@pytest.mark.parametrize("k", [1, 3])
def test_a_factor_of_a_singular_laplacian(form, k):
    solved = 0
    for seed in range(12):
        L = graph_laplacian(seed)
        try:
            factor = splu(sp.csc_array(L))
        except RuntimeError:  # the last pivot was exactly zero
            continue
        check(rcg.eigenpairs(form(L), k, preconditioner=factor.solve), np.linalg.eigvalsh(L)[:k])
        solved += 1
    assert solved


@pytest.mark.parametrize("k", [1, 3])
def test_multigrid_on_a_singular_laplacian(form, k):
    pyamg = pytest.importorskip("pyamg")
    for seed in range(6):
        L = graph_laplacian(seed)
        cycle = pyamg.smoothed_aggregation_solver(sp.csr_array(L)).aspreconditioner()
        check(rcg.eigenpairs(form(L), k, preconditioner=cycle), np.linalg.eigvalsh(L)[:k])


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("kind", ["shifted inside", "mixed signs", "masked", "blind", "rank one"])
def test_indefinite_and_rank_deficient_preconditioners(form, kind, k):
    n = 30
    A = second_difference(n).toarray()
    values, vectors = scipy.linalg.eigh(A)
    inverse = {
        "shifted inside": np.linalg.inv(A - values[4:6].mean() * np.eye(n)),
        "mixed signs": np.diag((-1.0) ** np.arange(n)),
        "masked": np.diag(1.0 * (np.arange(n) % 3 > 0)),
        "blind": (vectors[:, 1:] / values[1:]) @ vectors[:, 1:].T,  # to the lowest vector
        "rank one": np.ones((n, n)),
    }[kind]
    check(rcg.eigenpairs(form(A), k, preconditioner=aslinearoperator(inverse)), values[:k])
