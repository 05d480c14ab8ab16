"""A solver that errs cannot report success: each test spoils its answer in one way."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import ArpackNoConvergence, aslinearoperator

import rcg
from benchmarks.problems.matrices import second_difference
from rcg._eigen.results import Pairs
from rcg._eigen.run import Run


@pytest.fixture
def answering(monkeypatch):
    """Make the solver succeed with these pairs."""

    def install(values, vectors, runs=99):
        verified, left = Run.verified, iter(range(runs))

        def spoiled(run, pairs):
            if next(left, None) is not None:
                pairs = Pairs(np.array(values, float), np.array(vectors.T, float))
            return verified(run, pairs)

        monkeypatch.setattr(Run, "verified", spoiled)

    return install


def assert_stalls(flaw, *arguments, **options):
    with pytest.warns(rcg.ConvergenceWarning, match=flaw):
        result = rcg.eigenpairs(*arguments, **options)
    assert not result.success
    assert result.status == rcg.Status.STALLED == 2


STEPS = sp.diags(np.arange(1.0, 201))
AXES = np.eye(200)


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_true_pairs_pass(answering, unit):
    answering([unit, 2 * unit], AXES[:, :2])
    assert rcg.eigenpairs(unit * STEPS, 2).success


@pytest.mark.parametrize("form", [sp.csr_array, lambda A: A.toarray(), aslinearoperator])
@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_a_value_with_only_six_digits(answering, unit, form):
    answering([unit, 2.000001 * unit], AXES[:, :2])
    assert_stalls("residual", form(unit * STEPS), 2)


@pytest.mark.parametrize("form", [sp.csr_array, lambda A: A.toarray(), aslinearoperator])
def test_a_penalty_excuses_no_error_in_other_rows(answering, form):
    A = second_difference(200).tolil()
    A[0, 0] = 1e20
    answering([2], AXES[:, [100]])  # its residual is 1e-20 of the norm of A
    assert_stalls("residual", form(A.tocsr()), 1, maxiter=10**4)


def test_a_block_that_fails_is_found_again_by_another_plan(answering):
    answering([1, 1], AXES[:, [0, 0]], runs=1)
    result = rcg.eigenpairs(STEPS, 2, largest=True)
    assert result.success
    assert result.eigenvalues == pytest.approx([200, 199])


def test_one_pair_twice(answering):
    answering([1, 1], AXES[:, [0, 0]])
    assert_stalls("orthonormal", STEPS, 2)


def test_a_pair_that_breaks_its_constraint(answering):
    answering([1], AXES[:, :1])
    assert_stalls("orthogonal_to", STEPS, 1, orthogonal_to=AXES[0] + AXES[5])


@pytest.mark.parametrize(("rows", "largest"), [([0, 2], False), ([199, 197], True), ([0, 1], True)])
def test_true_pairs_that_are_not_the_wanted_ones(answering, rows, largest):
    answering(np.add(rows, 1), AXES[:, rows])
    assert_stalls("missed", STEPS, 2, largest=largest)


def test_eigsh_raises_for_an_answer_that_fails(answering):
    answering([1, 2.1], AXES[:, :2])
    with pytest.raises(ArpackNoConvergence):
        rcg.linalg.eigsh(STEPS, 2, which="SA")
