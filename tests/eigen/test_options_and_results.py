import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import random_definite, random_hermitian
from rcg._solver.beta import RULE_NAMES

A = random_hermitian(40)
LOWEST = np.linalg.eigvalsh(A)[0]


@pytest.mark.parametrize("beta", [*RULE_NAMES, "DY", "Fletcher–Reeves", "Polak-Ribière"])
@pytest.mark.parametrize("line_search", ["weak-wolfe", "Strong-Wolfe"])
def test_every_rule_and_search(beta, line_search):
    result = rcg.minimize_sphere(A, beta=beta, line_search=line_search)
    assert result.success
    assert result.fun == pytest.approx(LOWEST, rel=1e-13)


@pytest.mark.parametrize(
    "options", [{}, {"maxiter": 0}, {"maxiter": 7}, {"maxtime": 0}, {"gtol": 1e-3}]
)
@pytest.mark.parametrize(("scale", "mass_scale"), [(1, 1), (1e-120, 1e50)])
def test_fields_are_true_however_the_run_ends(options, scale, mass_scale):
    B = random_definite(40, 1)
    result = rcg.minimize_sphere(scale * A, B=mass_scale * B, history=True, **options)
    x = result.x * np.sqrt(mass_scale)
    gradient = 2 * (A @ x - (x @ A @ x) * B @ x)
    unit = scale / np.sqrt(mass_scale)
    assert type(result) is OptimizeResult
    assert x @ B @ x == pytest.approx(1, abs=1e-14)
    assert result.fun * mass_scale / scale == pytest.approx(x @ A @ x, abs=1e-13)
    np.testing.assert_allclose(result.jac / unit, gradient, atol=1e-13)
    assert result.grad_norm / unit == pytest.approx(np.linalg.norm(gradient), abs=1e-13)
    assert {len(column) for column in result.history.values()} == {result.nit + 1}


def test_history_is_in_the_callers_units():
    options = {"history": True, "preconditioner": None, "maxiter": 10}
    options.update(x0=np.ones(A.shape[0]), escape_saddles=False)
    plain, scaled = (rcg.minimize_sphere(s * A, **options).history for s in (1, 2.0**300))
    powers = {"fun": 1, "grad_norm": 1, "slope": 2, "direction_norm": 1, "step": -1}
    powers.update(beta=0, transport_scale=0, nfev=0)
    assert set(plain) == set(powers)
    for name, power in powers.items():
        np.testing.assert_allclose(scaled[name], plain[name] * 2.0 ** (300 * power), rtol=1e-10)
    assert (plain["beta"][0], plain["step"][0], plain["transport_scale"][0]) == (0, 0, 1)
    np.testing.assert_array_equal(plain["nfev"], np.arange(1, 12))


def test_long_history():
    result = rcg.minimize_sphere(
        matrices.grid_laplacian(1500), preconditioner=None, history=True, gtol=1e-9
    )
    assert len(result.history["fun"]) == result.nit + 1 > 1024
    assert np.all(result.history["grad_norm"][:-1] > 1e-9)
    assert result.history["grad_norm"][-1] == result.grad_norm <= 1e-9


def test_callbacks():
    states, points = [], []
    result = rcg.minimize_sphere(
        A, callback=lambda intermediate_result: states.append(intermediate_result)
    )
    rcg.minimize_sphere(A, callback=lambda x: (points.append(x.copy()), x.fill(np.nan)))
    assert [state.nit for state in states] == list(range(1, result.nit + 1))
    np.testing.assert_array_equal([state.x for state in states], points)
    np.testing.assert_allclose([state.fun for state in states], [x @ A @ x for x in points])


def test_callback_stops_the_run(lowest):
    def stop(intermediate_result):
        if intermediate_result.nit == 4:
            raise StopIteration

    result = lowest(A, callback=stop)
    assert (result.status, result.nit, result.success) == (rcg.Status.CALLBACK, 4, False)


def test_rng():
    def start(**options):
        return rcg.minimize_sphere(A, maxiter=0, **options).x

    np.testing.assert_array_equal(start(), start())
    np.testing.assert_array_equal(start(rng=5), start(rng=np.random.default_rng(5)))
    assert abs(start(rng=5) @ start()) < 0.9
    assert abs(start(rng=None) @ start(rng=None)) < 0.99


def test_disp(lowest, capsys):
    result = lowest(A, DISP=True)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "plan: cg (inverse: diagonal), as one pair is wanted"
    assert lines[1].split()[:2] == ["iteration", "0"]
    assert f"{LOWEST:.10f}"[:10] in lines[-2]
    assert result.message in lines[-1]
    assert "Converged" in repr(result)


def test_warning_points_at_the_caller():
    with pytest.warns(rcg.ConvergenceWarning) as caught:
        rcg.eigenpairs(A, 2, gtol=0)
    assert [warning.filename for warning in caught] == [__file__]


def test_result_pickles_by_public_names(lowest):
    result = lowest(A, history=True)
    stored = pickle.dumps(result, protocol=2)
    assert b"rcg._" not in stored
    np.testing.assert_equal(dict(pickle.loads(stored)), dict(result))
    assert pickle.loads(b"crcg\nStatus\n(I99\ntR.") is rcg.Status.CALLBACK


def peak_doubles(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 8
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("k", [None, 1, 2, 6])
@pytest.mark.parametrize("given_start", [False, True])
def test_work_memory(k, given_start):
    n = 100_000
    A = matrices.anderson_lattice(n, disorder=100)
    x0 = np.random.default_rng(0).random((n, k or 1)) if given_start else None
    options = {"x0": x0, "gtol": 1.0, "preconditioner": "diagonal"}
    call = (
        (lambda: rcg.eigenpairs(A, k, **options))
        if k
        else lambda: rcg.minimize_sphere(A, **options)
    )
    assert peak_doubles(call) <= 8 * n * (1 if k in (None, 1) else k + 8) + 5000


@pytest.mark.parametrize("order", "CF")
def test_a_dense_matrix_is_copied_only_as_a_single_triangle(order):
    matrix = np.array(random_hermitian(500), order=order)
    assert (
        peak_doubles(lambda: rcg.minimize_sphere(matrix, preconditioner="diagonal"))
        < 500**2 / 4 + 25 * 500
    )
