"""Inputs that need a factorisation that pivots, counts and stops."""

import re
import signal
import threading
import time

import numpy as np
import pytest
from eigen_support import lapack
from threadpoolctl import threadpool_limits

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.large_jobs import honeycomb
from rcg._sparse import factor, factoriser


def assert_nearest(result, A, values, shift):
    x, k = result.eigenvectors, len(result.eigenvalues)
    assert result.success, result.message
    assert result.preconditioner == "factor"
    assert abs(result.eigenvalues - shift) == pytest.approx(
        np.sort(abs(values - shift))[:k], abs=1e-10
    )
    assert abs(A @ x - x * result.eigenvalues).max() < 1e-10
    assert abs(x.conj().T @ x - np.eye(k)).max() < 1e-10


@pytest.mark.parametrize("shift", [0, 1e-6])
def test_a_graphene_ribbon_at_its_fermi_level(shift):
    A = honeycomb(100, 24)
    sides = np.indices((100, 24)).sum(axis=0).ravel() % 2 == 0
    with threadpool_limits(1):  # its threads crawl beside other tests
        halves = np.linalg.svd(A[sides][:, ~sides].toarray(), compute_uv=False)
    assert_nearest(rcg.eigenpairs(A, 20, near=shift), A, np.r_[halves, -halves], shift)


@pytest.mark.parametrize("shift", [0, 1e-6])
def test_a_long_graphene_ribbon(shift):
    result = rcg.eigenpairs(honeycomb(300, 40), 20, near=shift)
    assert result.success, result.message
    assert result.residual_norms.max() < 1e-10


def test_a_ring_of_blockaded_atoms():
    A = matrices.blockaded_ring(16)
    assert A.shape == (2207, 2207)
    assert_nearest(rcg.eigenpairs(A, 10, near=0.3), A, lapack(A), 0.3)


def test_a_flat_band():
    A = matrices.lieb_lattice(30)
    assert_nearest(rcg.eigenpairs(A, 20, near=0), A, np.zeros(900), 0)


def test_a_certificate_inside_the_spectrum_of_a_solid():
    A = matrices.grid_laplacian(15, 16, 17)
    result = rcg.eigenpairs(A, 6, near=5, certify=True)
    assert_nearest(result, A, matrices.grid_eigenvalues(15, 16, 17), 5)
    assert result.certified


def test_a_certificate_at_the_centre_of_a_disordered_band():
    assert rcg.eigenpairs(matrices.anderson_lattice(60, 70), 6, near=0, certify=True).certified


def test_what_cannot_fit_is_refused_before_any_arithmetic(monkeypatch):
    for module in (factor, factoriser):
        monkeypatch.setattr(module, "available_bytes", lambda: 7e8)
    monkeypatch.setattr(factor, "Fronts", lambda *_: pytest.fail("it began"))
    with pytest.raises(MemoryError, match=r"only 700 MB are available.* preconditioner") as error:
        rcg.eigenpairs(matrices.grid_laplacian(60, 60, 60), 3, near=1)
    assert int(re.search(r"needs (\d+) MB", str(error.value))[1]) > 700


@pytest.fixture
def factorisations(monkeypatch):
    """How each ended, and a list of things to do once one has begun."""
    endings, actions, original = [], [], factoriser.factorise

    def spy(*arguments, **keywords):
        for action in actions:
            action()
        try:
            return original(*arguments, **keywords)
        except BaseException as error:
            endings.append(type(error))
            raise

    monkeypatch.setattr(factoriser, "factorise", spy)
    return endings, actions


each_route = pytest.mark.parametrize(
    "options", [{"near": 1}, {"preconditioner": "factor"}, {"preconditioner": "factor", "k": 4}]
)
WIDE = matrices.expander(12_000)  # about 10¹¹ operations


@each_route
def test_maxtime_stops_a_factorisation(options, factorisations):
    endings, actions = factorisations
    threads, end = threading.active_count(), time.perf_counter() + 2
    actions.append(lambda: time.sleep(max(end - time.perf_counter(), 0)))
    result = rcg.eigenpairs(WIDE, maxtime=2, **options)
    assert (result.status, endings) == (rcg.Status.MAX_TIME, [TimeoutError])
    assert result.fun == pytest.approx(np.vdot(result.x, WIDE @ result.x))
    assert threading.active_count() == threads


@each_route
@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_a_factorisation(options, factorisations):
    endings, actions = factorisations
    actions.append(threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start)
    with pytest.raises(KeyboardInterrupt):
        rcg.eigenpairs(WIDE, **options)
    assert endings == [KeyboardInterrupt]
