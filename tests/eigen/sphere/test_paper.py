"""The published results of Sato (arXiv:1405.4371), and the invariants of his proof."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_invariants

import rcg
from benchmarks.problems.matrices import diagonal, random_hermitian


@pytest.mark.parametrize(
    ("n", "beta", "nit", "nfev"),
    [(100, "DY", 90, 288), (500, "DY", 232, 657), (100, "FR", 91, 293), (500, "FR", 300, 723)],
)
def test_strong_wolfe_rows(n, beta, nit, nfev):
    options = {"textbook": True, "beta": beta, "line_search": "strong-wolfe"}
    result = rcg.minimize_sphere(diagonal(n), np.ones(n), **options)
    assert result.success
    assert abs(result.nit - nit) <= 2
    assert abs(result.nfev - nfev) <= 6


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
@pytest.mark.parametrize(
    ("n", "beta", "published", "tolerance"),
    [
        (100, "DY", (149, 210, 206), 0.2),
        (500, "DY", (340, 373, 367), 0.2),
        (100, "FR", (318, 619, 577), 0.2),
        # The published run is one of the luckiest tenth of nearby starts; see docs/method.md.
        (500, "FR", (960, 1902, 1757), 0.25),
    ],
)
def test_weak_wolfe_rows_as_a_median(n, beta, published, tolerance):
    starts = 1 + 1e-15 * np.random.default_rng(0).standard_normal((301, n))
    runs = [
        rcg.minimize_sphere(diagonal(n), x0, textbook=True, beta=beta, maxiter=5000)
        for x0 in starts
    ]
    counts = np.array([(run.nit, run.nfev, run.njev) for run in runs])
    np.testing.assert_allclose(np.median(counts, axis=0), published, rtol=tolerance)
    assert counts[:, 0].min() <= published[0] <= counts[:, 0].max()


def test_fletcher_reeves_goes_uphill_where_dai_yuan_converges():
    A, x0 = diagonal(500), np.arange(500) < 35
    with pytest.warns(rcg.ConvergenceWarning, match="descent"):
        result = rcg.minimize_sphere(A, x0, textbook=True, beta="FR", history=True)
    assert (result.status, result.nit) == (rcg.Status.NOT_DESCENT, 37)
    assert result.history["slope"][-1] == pytest.approx(1.2646e-4, rel=0.02)
    assert rcg.minimize_sphere(A, x0, textbook=True).fun == pytest.approx(1)
    assert rcg.minimize_sphere(A, x0, textbook=True, beta="FR", restart=True).success


@given(
    n=st.integers(3, 40),
    seed=st.integers(0, 10**6),
    dtype=st.sampled_from([float, complex]),
    textbook=st.booleans(),
    restart=st.booleans(),
    line_search=st.sampled_from(["weak-wolfe", "strong-wolfe"]),
    constants=st.sampled_from([(1e-4, 0.1), (0.1, 0.4), (0.6, 0.9)]),
)
def test_invariants_at_every_step(n, seed, dtype, textbook, restart, line_search, constants):
    c1, c2 = constants
    options = {"textbook": textbook, "restart": restart, "line_search": line_search, "c1": c1}
    options.update(c2=c2, gtol=1e-5, maxiter=200, history=True, preconditioner=None)
    history = rcg.minimize_sphere(random_hermitian(n, seed, dtype), rng=seed, **options).history
    assert_invariants(history, soft_restarts=restart and not textbook)
    decrease = c1 * history["step"][1:] * history["slope"][:-1]
    assert np.all(np.diff(history["fun"]) <= decrease + 1e-13)


def test_the_iterates_are_those_of_the_formulas():
    A, x = random_hermitian(12), np.ones(12) / np.sqrt(12)
    points = []
    options = {"textbook": True, "maxiter": 8, "history": True, "callback": points.append}
    steps = rcg.minimize_sphere(A, x, **options).history["step"][1:]

    def gradient(x):
        return 2 * (A @ x - (x @ A @ x) * x)

    direction = -gradient(x)
    for step, point in zip(steps, points, strict=True):
        length = np.linalg.norm(x + step * direction)
        new = (x + step * direction) / length
        carried = (direction - new * (new @ direction)) / length
        assert gradient(new) @ carried >= 0.1 * gradient(x) @ direction
        beta = gradient(new) @ gradient(new) / (gradient(new) @ carried - gradient(x) @ direction)
        x, direction = new, beta * carried - gradient(new)
        np.testing.assert_allclose(point, x, atol=1e-11)
