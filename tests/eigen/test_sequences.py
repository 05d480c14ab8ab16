"""EigenSolver on matrices that change: what it keeps, and that it never misses a mode for it."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import assert_eigenpairs, lapack
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.problems import matrices
from rcg._eigen import costs, plan
from rcg._sparse import analysis

SOLID, VALUES = matrices.grid_laplacian(13, 12, 11), matrices.grid_eigenvalues(13, 12, 11)
WAYS = ["auto", "diagonal", "factor", "old factor", "multigrid", "operator"]


@pytest.fixture(autouse=True)
def without_lapack(monkeypatch):
    monkeypatch.setattr(plan, "MOST_DENSE_ROWS", 0)


@pytest.fixture(params=WAYS)
def way(request, monkeypatch):
    """The form of the matrix, and the preconditioner."""
    if request.param == "multigrid":
        pytest.importorskip("pyamg")
    if request.param == "old factor":
        monkeypatch.setattr(costs, "old_factor_work", lambda *_: 1.0)
    if request.param == "operator":
        return aslinearoperator, "auto"
    return sp.csr_array, request.param.removeprefix("old ")


@pytest.mark.parametrize("k", [1, 5])
def test_a_mode_crosses_in_from_a_part_that_is_not_coupled(way, k):
    other, its_values = matrices.grid_laplacian(7, 6, 5), matrices.grid_eigenvalues(7, 6, 5)
    solver = rcg.EigenSolver(k, preconditioner=way[1])
    for stiffness in (30, 2, 0.99 * VALUES[k - 1] / its_values[0], 0.05, 5):
        A = sp.block_diag([SOLID, stiffness * other], format="csr")
        wanted = np.sort(np.r_[VALUES, stiffness * its_values])[:k]
        assert_eigenpairs(solver.solve(way[0](A)), wanted, A)


@pytest.mark.parametrize(
    "options", [{}, {"largest": True}, {"near": 2.0}, {"interval": (2, 2.3)}], ids=str
)
def test_each_target_with_a_changing_mass_and_an_indefinite_matrix(options):
    solver = rcg.EigenSolver(**({} if "interval" in options else {"k": 4}) | options)
    for step in range(3):
        A = matrices.magnetic_lattice(22) - (1 + step / 2) * sp.identity(484)
        B = matrices.banded_mass(484) + step / 10 * sp.identity(484)
        values = lapack(A, B)
        ranks = (
            abs(values - 2) if "near" in options else -values if "largest" in options else values
        )
        wanted = values[
            (values > 2) & (values <= 2.3) if "interval" in options else np.argsort(ranks)[:4]
        ]
        assert_eigenpairs(solver.solve(A, B), wanted, A, B)


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize(
    ("preconditioner", "made"), [("factor", "factor: "), ("multigrid", "multigrid: l")]
)
def test_a_small_change_needs_no_new_inverse(preconditioner, made, k, capsys):
    if preconditioner == "multigrid":
        pytest.importorskip("pyamg")
    shape = (36, 35, 34) if preconditioner == "factor" else (24, 23, 22)  # where it is dear
    A, values = matrices.grid_laplacian(*shape), matrices.grid_eigenvalues(*shape)[:k]
    solver = rcg.EigenSolver(k, preconditioner=preconditioner, disp=True)
    assert solver.solve(A).success
    capsys.readouterr()
    A.data *= 1.001  # in place, which must not disturb what was kept
    assert_eigenpairs(solver.solve(A), 1.001 * values, A)
    assert made not in capsys.readouterr().out.replace("preconditioner: ", "")


def test_the_analysis_is_kept_until_the_pattern_changes(monkeypatch):
    orderings, order = [], analysis.minimum_degree
    monkeypatch.setattr(analysis, "minimum_degree", lambda *a: orderings.append(1) or order(*a))
    solver = rcg.EigenSolver(3, near=1.0)
    for shape, scale, count in (
        ((30, 20), 1, 1),
        ((30, 20), 2, 1),
        ((20, 30), 1, 2),
        ((31, 20), 1, 3),
    ):
        A, values = (
            scale * matrices.grid_laplacian(*shape),
            scale * matrices.grid_eigenvalues(*shape),
        )
        assert_eigenpairs(solver.solve(A), values[np.argsort(abs(values - 1))[:3]], A)
        assert len(orderings) == count


def test_it_pickles_without_its_caches():
    solver = rcg.EigenSolver(3, largest=True, gtol=1e-9)
    first = solver.solve(SOLID)
    stored = pickle.dumps(solver)
    assert len(stored) < 200
    assert b"rcg._" not in stored
    np.testing.assert_array_equal(pickle.loads(stored).solve(SOLID).x, first.x)


def test_errors_leave_it_usable():
    with pytest.raises(TypeError, match="Unknown option 'largets'"):
        rcg.EigenSolver(2, largets=True)
    with pytest.raises(TypeError, match="argument of solve"):
        rcg.EigenSolver(2, B=SOLID)
    solver = rcg.EigenSolver(2)
    solver.solve(SOLID)
    with pytest.raises(ValueError, match="finite"):
        solver.solve(SOLID * np.nan)
    with pytest.raises(RuntimeError, match="Call solve first"):
        solver.vjp([1, 1])
    assert_eigenpairs(solver.solve(SOLID), VALUES[:2], SOLID)
