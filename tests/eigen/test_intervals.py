"""Every eigenvalue in an interval, and hundreds of pairs in slices."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from eigen_support import lapack
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems import awkward_jobs, matrices
from rcg._eigen import plan, slicing
from rcg._sparse import analysis

GRID, VALUES = matrices.grid_laplacian(45, 38), matrices.grid_eigenvalues(45, 38)
WHOLE_NUMBERS = sp.diags(np.repeat(np.arange(1.0, 41), 30), format="csr")


@pytest.fixture(autouse=True)
def without_lapack(monkeypatch):
    monkeypatch.setattr(plan, "MOST_DENSE_ROWS", 0)


def assert_pairs(result, wanted, A, B=None):
    assert result.success, result.message
    X, values = result.x, result.eigenvalues
    BX = X if B is None else B @ X
    np.testing.assert_allclose(values, wanted, rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(X.conj().T @ BX, np.eye(len(wanted)), atol=1e-10)
    np.testing.assert_allclose(result.jac, 2 * (A @ X - BX * values), atol=1e-12)
    assert result.residual_norms.max(initial=0) < 1e-9


def assert_interval(A, interval, values, B=None):
    wanted = values[(interval[0] < values) & (values <= interval[1])]
    result, count = (
        rcg.eigenpairs(A, B=B, interval=interval),
        rcg.count_eigenvalues(A, interval, B=B),
    )
    assert_pairs(result, wanted, A, B)
    assert result.certified
    assert (type(count), count) == (int, len(wanted))


@pytest.mark.parametrize(
    "interval",
    [
        (1, 1.2),
        (0.5, 2.5),
        (-np.inf, 0.3),
        (7.8, np.inf),
        (-1e9, 0.012),
        (-5, 0),
        (9, np.inf),
        (1, 1 + 1e-9),
    ],
    ids=str,
)
def test_a_grid(interval):
    assert_interval(GRID, interval, VALUES)


@pytest.mark.parametrize("kind", ["mass", "complex", "dense", "small", "shifted", "huge"])
def test_other_forms(kind):
    A, B, interval = {
        "mass": lambda: (*awkward_jobs.bilinear_elements(36, 31), (0.5, 2)),
        "complex": lambda: (matrices.magnetic_lattice(30), None, (3, 4.5)),
        "dense": lambda: (matrices.dense_gaussian(500), None, (-2, 3)),
        "small": lambda: (matrices.second_difference(7), None, (0.1, 3.9)),
        "shifted": lambda: (GRID + 100 * sp.identity(len(VALUES)), None, (-np.inf, 100.2)),
        "huge": lambda: (GRID, 1e-80 * sp.identity(len(VALUES), format="csr"), (1e80, 1.2e80)),
    }[kind]()
    if kind == "huge":
        found = rcg.eigenpairs(A, B=B, interval=interval).eigenvalues
        assert found / 1e80 == pytest.approx(VALUES[(VALUES > 1) & (VALUES <= 1.2)])
    else:
        assert_interval(A, interval, lapack(A, B), B)


@pytest.mark.parametrize("interval", [(10, 14), (10, 10.5), (10.5, 11), (0, 1), (39, 40)], ids=str)
def test_the_high_end_belongs_to_it_and_the_low_one_does_not(interval):
    frame = awkward_jobs.with_spectrum(WHOLE_NUMBERS.diagonal())[0]
    for A in (WHOLE_NUMBERS, frame):
        assert_interval(A, interval, WHOLE_NUMBERS.diagonal())


def test_a_cluster_on_a_cut(monkeypatch):
    monkeypatch.setattr(plan, "SLICE_SIZES", (20,))
    cut = 1 + 0.4871
    values = np.sort(np.r_[np.linspace(0.03, 9, 1200), cut + 1e-11 * np.arange(-10, 10), [cut] * 5])
    assert_interval(awkward_jobs.with_spectrum(values)[0], (1, 2), values)


def test_a_flat_band_and_zero_as_an_end():
    A = matrices.lieb_lattice(12)
    values = lapack(A).round(12)
    assert_interval(A, (-0.6, 0), values)
    assert_interval(A, (0, 0.6), values)


def test_slices_share_one_analysis(monkeypatch, capsys):
    orderings, order = [], analysis.minimum_degree
    monkeypatch.setattr(analysis, "minimum_degree", lambda *a: orderings.append(1) or order(*a))
    assert rcg.eigenpairs(GRID, interval=(0.5, 2.5), disp=True).success
    assert capsys.readouterr().out.count("slice: ") > 2
    assert len(orderings) == 1


def test_massless_rows_and_constraints():
    A, masses = matrices.second_difference(600), np.tile([1.0, 1.0, 0.0], 200)
    values = np.sort(1 / lapack(sp.diags(masses), A)[200:])
    assert_interval(A, (0.3, 0.9), values, sp.diags(masses, format="csr"))
    with pytest.raises(ValueError, match="infinite"):
        rcg.count_eigenvalues(A, (1, np.inf), B=sp.diags(masses))
    Y = np.random.default_rng(0).standard_normal((600, 2))
    Z = scipy.linalg.null_space(Y.T)
    values = lapack(Z.T @ (A @ Z))
    result = rcg.eigenpairs(A, interval=(1, 1.3), orthogonal_to=Y)
    assert result.eigenvalues == pytest.approx(values[(values > 1) & (values <= 1.3)])


def test_what_cannot_fit_is_refused_with_the_count(monkeypatch):
    monkeypatch.setattr(slicing, "available_bytes", lambda: 10**7)
    with pytest.raises(MemoryError, match=f"holds {np.sum(VALUES <= 5)} eigenvalues"):
        rcg.eigenpairs(GRID, interval=(0, 5))


def test_an_early_stop_is_not_certified():
    def callback(intermediate_result):
        if intermediate_result.nconverged > 100:
            raise StopIteration

    late = rcg.eigenpairs(GRID, interval=(0, 3), maxtime=1e-9)
    assert (late.status, late.certified, late.x.shape) == (
        rcg.Status.MAX_TIME,
        False,
        (len(VALUES), 0),
    )
    stopped = rcg.eigenpairs(GRID, interval=(0, 3), callback=callback)
    assert (stopped.status, stopped.certified) == (rcg.Status.CALLBACK, False)
    assert stopped.eigenvalues[:50] == pytest.approx(VALUES[:50])


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"k": 1}, ValueError, "with k"),
        ({"near": 1.0}, ValueError, "with near"),
        ({"largest": True}, ValueError, "with largest"),
        ({"preconditioner": None}, ValueError, "preconditioner"),
        ({"A": aslinearoperator(GRID)}, ValueError, "arrays or sparse"),
        ({"interval": (2, 1)}, ValueError, "low < high"),
        ({"interval": (np.nan, 1)}, ValueError, "low < high"),
        ({"interval": (-np.inf, np.inf)}, ValueError, "one end"),
        ({"interval": 3.0}, TypeError, "pair of real"),
    ],
)
def test_bad_calls(options, error, words):
    with pytest.raises(error, match=words):
        rcg.eigenpairs(**{"A": GRID, "interval": (1, 2)} | options)


@pytest.mark.parametrize("near", [None, 3.1])
def test_hundreds_of_pairs_come_in_slices(near, capsys):
    A, values = matrices.grid_laplacian(70, 61), matrices.grid_eigenvalues(70, 61)
    wanted = values[np.argsort(abs(values - (near or 0)))[:500]]
    assert_pairs(rcg.eigenpairs(A, 500, near=near, disp=True), wanted, A)
    assert capsys.readouterr().out.count("slice: ") > 3
    assert rcg.eigenpairs(A, 300, near=near, maxtime=1e-9).x.shape == (len(values), 300)


@pytest.mark.parametrize("B", [None, matrices.banded_mass(len(VALUES))], ids=["plain", "mass"])
def test_hundreds_of_pairs_that_are_stopped_at_once_are_orthonormal(B):
    result = rcg.eigenpairs(GRID, 280, B=B, maxtime=1e-9, preconditioner="factor")
    X = result.x
    assert result.status == rcg.Status.MAX_TIME
    np.testing.assert_allclose(X.T @ (X if B is None else B @ X), np.eye(280), atol=1e-10)
    np.testing.assert_allclose(result.eigenvalues, np.sum(X * (GRID @ X), axis=0))
