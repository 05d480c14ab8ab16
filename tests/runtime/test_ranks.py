"""Real MPI ranks, against the serial answer and closed forms, and with faults on one rank."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from mpi_problems import COMPLEX, CONSTRAINT, MASS, SHAPE, START, A, shares
from numpy.testing import assert_allclose

import rcg
from benchmarks.problems import matrices
from rcg import Status

SPECTRUM = matrices.grid_eigenvalues(*SHAPE)


@pytest.fixture(
    scope="module",
    params=[
        pytest.param((ranks, layout), marks=pytest.mark.xdist_group("mpi"), id=f"{ranks} {layout}")
        for ranks, layout in [(1, "whole"), (2, "uneven"), (3, "empty")]
    ],
)
def outcomes(request, mpiexec, tmp_path_factory):
    """For each scenario, what each rank returned or raised."""
    ranks, layout = request.param
    file = tmp_path_factory.mktemp("mpi") / "outcomes"
    mpiexec(ranks, Path(__file__).with_name("scenarios.py"), file, layout)
    return {"shares": shares(layout, ranks), **pickle.loads(file.read_bytes())}


def agreed(outcomes, name):
    """Return the result with all ranks' rows, once its scalars prove alike on all of them."""
    results = outcomes[name]
    for result, rows in zip(results, outcomes["shares"], strict=True):
        assert isinstance(result, dict), result
        assert len(result.x) == len(result.jac) == rows.stop - rows.start
        for field in result.keys() - {"x", "jac", "eigenvectors"}:
            np.testing.assert_array_equal(result[field], results[0][field])
    return type(results[0])(results[0], x=np.concatenate([result.x for result in results]))


def lapack(matrix, mass=None):
    return scipy.linalg.eigvalsh(matrix.toarray(), None if mass is None else mass.toarray())


@pytest.mark.parametrize(
    ("name", "matrix", "mass", "wanted"),
    [
        ("lowest", A, None, SPECTRUM[:1]),
        ("start", A, None, SPECTRUM[:1]),
        ("preconditioner", A, None, SPECTRUM[:1]),
        ("local preconditioner", A, None, SPECTRUM[:1]),
        ("afterwards", A, None, SPECTRUM[:1]),
        ("pairs", A, None, SPECTRUM[:4]),
        ("many pairs", A, None, SPECTRUM[:30]),
        ("largest", A, None, SPECTRUM[:-3:-1]),
        ("mass", A, MASS, lapack(A, MASS)[:3]),
        ("complex", COMPLEX, None, lapack(COMPLEX)[:2]),
    ],
)
def test_right_pairs(outcomes, name, matrix, mass, wanted):
    result = agreed(outcomes, name)
    vectors = result.x.reshape(len(result.x), -1)
    mass_vectors = vectors if mass is None else mass @ vectors
    assert result.success
    assert_allclose(result.get("eigenvalues", result.fun), wanted, rtol=1e-12)
    assert_allclose(matrix @ vectors, mass_vectors * wanted, atol=1e-10)
    assert_allclose(vectors.conj().T @ mass_vectors, np.eye(len(wanted)), atol=1e-12)


def test_a_constraint(outcomes):
    result, complement = agreed(outcomes, "constraint"), scipy.linalg.null_space([CONSTRAINT])
    assert result.success
    assert result.fun == pytest.approx(scipy.linalg.eigvalsh(complement.T @ A @ complement)[0])
    assert result.x @ A @ result.x == pytest.approx(result.fun, rel=1e-12)
    assert abs(result.x @ CONSTRAINT) < 1e-13


@pytest.mark.parametrize(
    ("name", "options"), [("start", {"x0": START}), ("constraint", {"orthogonal_to": CONSTRAINT})]
)
def test_the_serial_answer(outcomes, name, options):
    serial, result = rcg.minimize_sphere(A, **options), agreed(outcomes, name)
    assert result.success
    assert result.fun == pytest.approx(serial.fun, rel=1e-13)


def test_phases_are_those_of_a_serial_run(outcomes):
    assert_allclose(agreed(outcomes, "signs").x, rcg.eigenpairs(COMPLEX, 3, x0=START).x, atol=1e-7)
    real = agreed(outcomes, "real as complex").x
    assert real.dtype == complex
    assert not real.imag.any()
    assert_allclose(real[:, 0], rcg.minimize_sphere(A, rng=1).x, atol=1e-7)


def test_only_the_first_rank_prints(outcomes):
    first, *others = outcomes["printed"]
    assert "Converged" in first
    assert not any(others)


def test_an_iteration_takes_two_reductions(outcomes):
    wanted = 2 * 20 if len(outcomes["shares"]) > 1 else 0
    assert set(outcomes["messages"]) == {wanted}


def test_the_reductions_of_a_block_step_do_not_grow_with_k(outcomes):
    for few, many in outcomes["block messages"]:
        assert (few > 0) == (len(outcomes["shares"]) > 1)
        assert many <= few + 1  # a step may orthogonalise twice


def test_a_crawling_run_names_a_preconditioner(outcomes):
    wanted = "PETSc" if len(outcomes["shares"]) > 1 else "multigrid"
    assert wanted in agreed(outcomes, "crawl").message


@pytest.mark.parametrize(
    ("name", "error", "words"),
    [
        ("NaN in x0", ValueError, "x0 must be finite"),
        ("length of x0", ValueError, "x0 must have"),
        ("factor", ValueError, "on one process"),
        ("bad option", ValueError, "c1"),
        ("not symmetric", ValueError, "A is not symmetric"),
        ("other option", ValueError, "gtol must be alike on all ranks"),
        ("plain matrix", TypeError, "LinearOperator"),
    ],
)
def test_bad_input_on_one_rank_raises_on_all(outcomes, name, error, words):
    if len(outcomes[name]) == 1 and name in ("other option", "plain matrix"):
        assert outcomes[name][0].success  # nothing is wrong with these on a single rank
        return
    for outcome in outcomes[name]:
        assert isinstance(outcome, error)
        assert words in str(outcome)


def assert_raised_by_last(results, error):
    *others, last = results
    assert type(last) is error
    for other in others:
        assert isinstance(other, RuntimeError)
        assert f"Rank {len(others)} raised {error.__name__}" in str(other)


@pytest.mark.parametrize(
    ("name", "error"),
    [("raises", KeyError), ("callback raises", KeyError), ("interrupt", KeyboardInterrupt)],
)
def test_an_exception_on_one_rank_raises_on_all(outcomes, name, error):
    assert_raised_by_last(outcomes[name], error)


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("NaN", Status.NOT_FINITE),
        ("maxtime", Status.MAX_TIME),
        ("maxtime, pairs", Status.MAX_TIME),
        ("stop", Status.CALLBACK),
        ("stop, pairs", Status.CALLBACK),
    ],
)
def test_one_rank_ends_the_run_for_all(outcomes, name, status):
    result = agreed(outcomes, name)
    assert result.status == status
    assert result.fun == pytest.approx(np.vdot(result.x, A @ result.x), rel=1e-12)


@pytest.mark.parametrize("name", ["every product", "every product, pairs"])
def test_a_fault_at_every_product(outcomes, name):
    runs = list(zip(*outcomes[name], strict=True))
    assert len(runs) >= 12
    for after_nan in runs[::2]:
        assert len({result.status for result in after_nan}) == 1
        assert not after_nan[0].success
    for after_exception in runs[1::2]:
        assert_raised_by_last(after_exception, KeyError)


def test_without_comm_nothing_is_imported():
    code = "import sys, rcg; rcg.eigenpairs([[1, 0], [0, 2]], 2); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "rcg" in modules
    assert not {"mpi4py", "petsc4py", "matplotlib", "torch", "jax", "autograd"} & set(modules)
