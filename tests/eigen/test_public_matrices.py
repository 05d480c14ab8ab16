"""Matrices from applications, against LAPACK's eigenvalues."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu
from support import EPS

import rcg

EASY = [
    *("bcspwr10", "gr_30_30", "jagmesh7", "shuttle_eddy", "zenios", "Si2", "VCNT400std"),
    *(
        "Erdos971",
        "G1",
        "G11",
        "G14",
        "G22",
        "lund_a",
        "lund_b",
        "bcsstm08",
        "bcsstm11",
        "1138_bus",
    ),
]
STIFF = ["bcsstk03", "bcsstk08", "bcsstk13", "mhd1280b", "bcsstk11"]


def assert_close(values, entry):
    wanted = np.array(entry["smallest"][: np.size(values)])
    allowed = np.maximum(1e-8 * np.abs(wanted), 20 * EPS * entry["largest"])
    assert np.all(np.abs(values - wanted) <= allowed)


ALL = EASY + STIFF


@pytest.mark.parametrize("name", ALL)
def test_lowest_pair_with_no_options(name, public_matrix, reference):
    result = rcg.minimize_sphere(public_matrix(name))
    assert result.success
    assert_close(result.fun, reference[name])


@pytest.mark.parametrize("name", EASY + STIFF)
def test_six_lowest_pairs(name, public_matrix, reference):
    A = public_matrix(name)
    result = rcg.eigenpairs(A, 6)
    assert result.success
    assert_close(result.eigenvalues, reference[name])
    np.testing.assert_allclose(result.x.conj().T @ result.x, np.eye(6), rtol=0, atol=1e-12)


@pytest.mark.parametrize("names", ["lund_a/lund_b", "bcsstk08/bcsstm08", "bcsstk11/bcsstm11"])
@pytest.mark.parametrize("is_given", [False, True])
def test_pencils(names, is_given, public_matrix, reference):
    A, B = map(public_matrix, names.split("/"))
    given = splu(sp.csc_matrix(A)).solve
    result = rcg.eigenpairs(A, 6, B=B, preconditioner=given if is_given else "auto")
    assert result.success
    np.testing.assert_allclose(result.eigenvalues, reference["pencils"][names], rtol=1e-7)
    np.testing.assert_allclose(result.x.T @ (B @ result.x), np.eye(6), rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("largest", [False, True])
def test_auto_never_costs_a_fifth_more(name, largest, public_matrix, reference):
    A, entry = public_matrix(name), reference[name]
    auto = rcg.eigenpairs(A, largest=largest)
    assert auto.success
    assert_close(
        auto.eigenvalues[0], {**entry, "smallest": [entry["largest"]]} if largest else entry
    )

    # The plain method either needs nearly as many products, or is not done after as many steps.
    plain = rcg.eigenpairs(A, largest=largest, preconditioner=None, maxiter=auto.nmatvec)
    assert auto.nmatvec <= 1.2 * plain.nmatvec


@pytest.mark.parametrize("name", EASY)
def test_escape_costs_a_cold_start_at_most_a_tenth(name, public_matrix):
    A = public_matrix(name)
    starts = np.random.default_rng(0).standard_normal((16, A.shape[0]))
    guarded, trusting = (
        sum(
            rcg.minimize_sphere(A, x0, escape_saddles=escape, preconditioner="diagonal").nmatvec
            for x0 in starts
        )
        for escape in (True, False)
    )
    assert guarded <= 1.1 * trusting
