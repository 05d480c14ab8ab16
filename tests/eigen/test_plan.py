"""Which method a call gets, what it says of that, and the inputs that lie beside the usual ones."""

import gc
import weakref

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import assert_eigenpairs, lapack
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.campaigns.methods import methods_reached
from benchmarks.problems import awkward_jobs, large_pencils, matrices
from rcg._eigen.entry import read_call
from rcg._eigen.plan import Progress, choose
from rcg._eigen.reading.preparation import read_pencil, read_problem
from rcg.linalg import eigsh, svds

SOLID = matrices.anderson_lattice(12, 11, 10)
GRID = matrices.grid_laplacian(26, 25, 24)
CHAIN = matrices.second_difference(3000)


@pytest.mark.parametrize(
    ("method", "A", "k", "options"),
    [
        ("cg", SOLID, 1, {}),
        ("cg", SOLID, 2, {"beta": "dai-yuan"}),
        ("dense", matrices.second_difference(60), 3, {}),
        ("shift-invert", CHAIN, 3, {}),
        ("shift-invert", SOLID, 3, {"near": 5.0}),
        ("chebyshev", GRID, 3, {}),
        ("lanczos", awkward_jobs.open_chain(16)[0], 3, {}),
        ("lanczos", aslinearoperator(SOLID), 3, {}),
        ("davidson", SOLID, 3, {"preconditioner": sp.diags(1 / SOLID.diagonal())}),
    ],
)
def test_the_result_and_the_display_name_the_method(method, A, k, options, capsys):
    result = rcg.eigenpairs(A, k, disp=True, **options)
    plans = [line for line in capsys.readouterr().out.splitlines() if line.startswith("plan: ")]
    assert result.success
    assert result.method == method
    assert plans[-1].startswith(f"plan: {method}")
    assert ", as " in plans[-1]


def test_the_plans_run_out_and_none_comes_twice():
    pytest.importorskip("pyamg")
    arguments, team = read_call({**rcg.eigenpairs.__kwdefaults__, "A": GRID, "k": 4}, {}, None)
    problem = read_problem(arguments, read_pencil(arguments, team), lambda: False)
    progress, methods = Progress(), []
    while plan := choose(problem, progress):
        assert choose(problem, progress) == plan
        methods.append(plan.method)
        progress = progress._replace(plan=plan, failed=progress.failed | {plan.key})
    assert methods == ["chebyshev", "shift-invert", "davidson", "jacobi-davidson", "cg"]


@pytest.mark.parametrize("mode", ["normal", "buckling", "cayley"])
@pytest.mark.parametrize("which", ["LM", "LA", "SA", "BE"])
def test_every_shifted_mode_is_one_run_on_one_factor(which, mode):
    pencil, shift = large_pencils.linear_elements(1200), 0.7
    all_values = np.sort(pencil.values)
    tops = {"normal": 1, "buckling": all_values, "cayley": all_values + shift}[mode]
    mapped = tops / (all_values - shift)
    order = np.argsort(abs(mapped) if which == "LM" else mapped)
    wanted = {"SA": order[:4], "BE": np.r_[order[:2], order[-2:]]}.get(which, order[-4:])
    with methods_reached() as methods:
        values = eigsh(pencil.A, 4, pencil.B, shift, which, mode=mode)[0]
    assert values == pytest.approx(np.sort(all_values[wanted]), rel=1e-10)
    assert methods == ["shift-invert, pivoted"]


@pytest.mark.parametrize(
    ("make", "k", "near"),
    [
        (lambda: awkward_jobs.bilinear_elements(36, 31), 80, 1.0),
        (lambda: awkward_jobs.torus(10), 16, 5.0),
        (awkward_jobs.isolated_value, 24, 10.0),
        (awkward_jobs.four_values, 77, None),
    ],
    ids=["consistent mass", "highly repeated", "isolated", "four values"],
)
def test_awkward_spectra_take_few_steps(make, k, near):
    A, B = make()
    values, result = lapack(A, B), rcg.eigenpairs(A, k, B=B, near=near, maxiter=100)
    wanted = values[np.argsort(values if near is None else abs(values - near))[:k]]
    assert result.method != "dense"
    assert np.sort(result.eigenvalues) == pytest.approx(np.sort(wanted), rel=1e-9)
    assert_eigenpairs(result, result.eigenvalues, A, B)


def test_the_smallest_singular_values_of_a_graded_band_come_from_a_factor():
    J = awkward_jobs.singular_band(1100)[0]
    with methods_reached() as methods:
        values = svds(J, 5, which="SM", return_singular_vectors=False)
    wanted = np.linalg.svd(J.toarray(), compute_uv=False)
    assert "shift-invert, pivoted" in methods
    np.testing.assert_allclose(np.sort(values), wanted[:-6:-1], atol=1e-13 * wanted[0])


@pytest.mark.parametrize("options", [{"disp": True}, {"callback": len}])
def test_a_watched_call_leaves_no_cycle_around_the_matrix(options):
    A = CHAIN.copy()
    gc.disable()
    try:
        rcg.eigenpairs(A, 3, **options)
        reference, A = weakref.ref(A), None
        assert reference() is None
    finally:
        gc.enable()
