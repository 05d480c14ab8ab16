"""Hard spectra, scales and starts, through both entry points."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator, splu

import rcg
from benchmarks.campaigns import small as campaign
from benchmarks.problems.matrices import (
    diagonal,
    path_laplacian,
    second_difference,
    second_difference_eigenvalues,
)
from benchmarks.problems.random_matrices import with_spectrum

FORMS = {"sparse": sp.csr_array, "dense": lambda A: A.toarray(), "operator": aslinearoperator}


@pytest.fixture(params=FORMS)
def solve(request, lowest):
    return lambda A, x0=None, **options: lowest(FORMS[request.param](A), x0, **options)


def test_symmetric_start_leaves_its_saddle(solve):
    A, values = abs(second_difference(10)), second_difference_eigenvalues(10)
    assert solve(A, np.ones(10)).fun == pytest.approx(values[0], rel=1e-12)
    assert solve(A, np.ones(10), escape_saddles=False).fun == pytest.approx(values[1], rel=1e-12)


def test_start_at_a_wrong_eigenvector(solve):
    assert solve(diagonal(50), np.eye(50)[4]).fun == pytest.approx(1, rel=1e-12)
    trusted = solve(diagonal(50), np.eye(50)[4], escape_saddles=False)
    assert (trusted.fun, trusted.nit) == (5, 0)


@pytest.mark.parametrize("gap", [1e-3, 1e-7])
def test_start_in_the_wrong_block_of_a_near_tie(gap):
    block = second_difference(300) + sp.identity(300)
    A, x0 = sp.block_diag([block, block - gap * sp.identity(300)]), np.arange(600) < 300
    wanted = 1 + second_difference_eigenvalues(300)[0] - gap
    assert rcg.minimize_sphere(A, x0).fun == pytest.approx(wanted, rel=1e-11)


@pytest.mark.parametrize("x0", [np.ones(100), None])
def test_singular(solve, x0):
    result = solve(path_laplacian(100), x0)
    assert result.success
    assert abs(result.fun) < 1e-15


@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-12, 0), (1e150, 0), (1e-300, 0), (1e300, 0), (1, 1e8)]
)
def test_units_and_shifts(solve, scale, shift):
    result = solve(scale * diagonal(50) + shift * sp.identity(50))
    assert result.success
    assert result.fun == pytest.approx(scale + shift, rel=1e-14, abs=0)
    np.testing.assert_allclose(
        np.abs(result.x.ravel()), np.eye(50)[0], atol=1e-6 if shift else 1e-11
    )


def test_graded(solve):
    result = solve(sp.diags(np.geomspace(1, 1e6, 200)))
    assert result.success
    assert result.fun == pytest.approx(1, rel=1e-10)


def with_penalty(penalty):
    A = sp.lil_matrix(second_difference(52))
    A[0, 0] = A[-1, -1] = penalty
    return sp.csc_matrix(A)


@pytest.mark.parametrize("penalty", [1e16, 1e20, 1e30])
@pytest.mark.parametrize("kind", ["auto", "diagonal", "factors"])
def test_penalty_boundary_condition(penalty, kind):
    A = with_penalty(penalty)
    choices = {"auto": "auto", "diagonal": sp.diags(1 / A.diagonal()), "factors": splu(A)}
    result = rcg.eigenpairs(A, 3, preconditioner=choices[kind])
    assert result.success
    assert result.eigenvalues == pytest.approx(second_difference_eigenvalues(50)[:3], rel=1e-10)


@pytest.mark.parametrize("penalty", [1e16, 1e20, 1e30])
@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
def test_a_penalty_is_not_taken_for_rounding(lowest, penalty):
    A, wanted = with_penalty(penalty), second_difference_eigenvalues(50)[0]
    mode = np.sin(np.arange(52) * np.pi / 51) * (np.arange(52) < 51)
    at_the_answer = lowest(A, mode, preconditioner=None, escape_saddles=False)
    assert at_the_answer.success
    assert at_the_answer.fun == pytest.approx(wanted, rel=1e-8)

    # Any residual here is far below eps·‖A‖, and yet only the right pair may count as converged.
    for maxiter in (5, 50):
        assert lowest(A, preconditioner=None, maxiter=maxiter).status == rcg.Status.MAX_ITERATIONS
    result = lowest(A, preconditioner=None, maxiter=5000)
    assert result.success, result.message
    assert result.fun == pytest.approx(wanted, rel=1e-8)


@pytest.mark.parametrize(
    ("A", "wanted"),
    [
        (np.zeros((7, 7)), 0),
        (np.eye(7), 1),
        ([[5]], 5),
        ([[2, -1], [-1, 2]], 1),
        (np.diag(range(99)), 0),
    ],
)
def test_degenerate(solve, A, wanted):
    result = solve(sp.csr_array(np.array(A, float)))
    assert result.success
    assert result.fun == pytest.approx(wanted, abs=1e-14)
    assert np.linalg.norm(result.x) == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize("x0", [None, np.ones(100_000)])
@pytest.mark.parametrize("preconditioner", ["auto", None])
def test_one_small_entry_among_many(lowest, x0, preconditioner):
    A = sp.diags(np.r_[1, np.full(99_999, 2)].astype(np.float32))
    assert lowest(A, x0, preconditioner=preconditioner).fun == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize("gtol", [1e-30, 0])
def test_unreachable_tolerance(solve, gtol):
    with pytest.warns(rcg.ConvergenceWarning, match="gtol"):
        result = solve(second_difference(100), gtol=gtol)
    assert result.status == rcg.Status.LINE_SEARCH_FAILED
    assert result.fun == pytest.approx(second_difference_eigenvalues(100)[0], rel=1e-12)
    assert result.nit < 6000


def test_iteration_limit(solve):
    points = []
    solve(second_difference(100), callback=points.append)
    result = solve(second_difference(100), maxiter=3)
    assert (result.status, result.nit, result.success) == (1, 3, False)
    np.testing.assert_allclose(np.abs(result.x), np.abs(points[2]), atol=1e-14)


def test_a_short_run_is_no_worse_than_its_start(lowest):
    x0 = np.sin(np.arange(1, 101) * np.pi / 101)
    result = lowest(second_difference(100), x0, maxiter=2)
    assert result.fun == pytest.approx(second_difference_eigenvalues(100)[0], rel=1e-12)


@pytest.mark.parametrize("x0", [None, np.arange(100.0)])
def test_nearly_singular_preconditioner(solve, x0):
    A = path_laplacian(100)
    result = solve(A, x0, preconditioner=splu(sp.csc_matrix(A + 1e-10 * sp.identity(100))).solve)
    assert result.success
    assert abs(result.fun) < 1e-15
    assert result.nit < 30


def test_tight_cluster_far_from_a_locked_pair():
    values = np.r_[-10, 1 + 1e-9 * np.arange(5)]
    result = rcg.eigenpairs(np.diag(values), 5)
    assert result.success
    np.testing.assert_allclose(result.eigenvalues, values[:5], rtol=1e-14)


def test_mass_matrix_with_a_large_shift():
    rng = np.random.default_rng(0)
    B = with_spectrum(rng, np.geomspace(1, 1e3, 40), float)
    A = with_spectrum(rng, np.arange(40.0), float)
    result = rcg.minimize_sphere(A + 1e6 * B, B=B)
    assert result.success
    assert result.fun - 1e6 == pytest.approx(scipy.linalg.eigvalsh(A, B)[0], abs=1e-6)


# What the campaign draws for each number, in the words of its report.
RARE_CASES = {
    43046: ("n=157 k=2 diagonal indefinite", "start orthogonal", "indefinite preconditioner"),
    64180: ("n=3 k=1 blocks clustered", "start random", "noisy operator to 1e-11"),
    82834: ("n=3 k=1 diagonal clustered", "B True", "singular preconditioner"),
    85639: ("graph, n=2 k=2", "start ones", "largest True"),
    93732: ("n=7 k=1 diagonal indefinite", "start eigenvector", "singular preconditioner"),
    109637: ("n=71 k=1 diagonal singular", "B True", "singular preconditioner"),
    126591: ("n=176 k=4 diagonal clustered", "start ones", "noisy operator to 2e-08"),
    166332: ("n=144 k=2 blocks graded", "start eigenvector"),
}


@pytest.mark.parametrize("number", RARE_CASES, ids=lambda number: ", ".join(RARE_CASES[number]))
def test_rare_cases_of_the_campaign_are_solved(number):
    outcome, _, report = campaign.outcome_of(number)
    assert all(trait in report for trait in RARE_CASES[number]), f"another input: {report}"
    assert outcome == "right", report


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_a_slice_of_the_campaign(first):
    outcomes = [campaign.outcome_of(number) for number in range(first, first + 100)]
    assert [report for outcome, _, report in outcomes if outcome != "right"] == []
