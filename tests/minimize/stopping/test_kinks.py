"""A kink in the cost is named, and nothing else is taken for one."""

import numpy as np
import pytest

import rcg
from rcg import manifolds as m
from rcg._minimize import descent
from rcg._minimize.kinks import has_jump_in_slope

pytestmark = pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")


def data(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((2 * n, n)) / np.sqrt(n), rng.standard_normal(2 * n)


def lasso(n, scale=1.0):
    A, b = data(n)
    weight = np.abs(A.T @ b).max() / 2  # then some entries of the minimiser are 0, but not all
    return (
        lambda x: scale * (np.sum((A @ x - b) ** 2) / 2 + weight * np.abs(x).sum()),
        lambda x: scale * (A.T @ (A @ x - b) + weight * np.sign(x)),
        m.Euclidean(n),
    )


def names_kink(result):
    return all(word in result.message for word in ("has a kink", "l1", "robust loss"))


A, B = data(5)
A32, B32 = A.astype(np.float32), B.astype(np.float32)
KINKED = {
    "l1": lasso(5),
    "tiny l1": lasso(5, 1e-40),
    "max": (lambda x: np.max(A @ x), lambda x: A[np.argmax(A @ x)], m.Sphere(5)),
    "norm": (
        lambda x: np.linalg.norm(x - 1) + x[0] / 2,
        lambda x: (x - 1) / (np.linalg.norm(x - 1) or 1) + np.eye(5)[0] / 2,
        m.Euclidean(5),
    ),
    "by differences": (lambda x: np.abs(A @ x - B).sum(), None, m.Euclidean(5)),
}
SMOOTH = {
    "rounded off": (
        lambda x: np.hypot(A @ x - B, 1e-5).sum(),
        lambda x: A.T @ np.sin(np.arctan2(A @ x - B, 1e-5)),
    ),
    "stiff penalty": (
        lambda x: x @ x + 1e10 * np.sum(np.maximum(A @ x - B, 0) ** 2),
        lambda x: 2 * x + 2e10 * A.T @ np.maximum(A @ x - B, 0),
    ),
    "single precision": (
        lambda x: float(np.sum((A32 @ x.astype(np.float32) - B32) ** 2)),
        lambda x: 2.0 * (A32.T @ (A32 @ x.astype(np.float32) - B32)).astype(float),
    ),
    "noise": (lambda x: np.sum((A @ x - B) ** 2) + 1e-7 * np.sin(1e15 * x).sum(), None),
}


@pytest.mark.parametrize("name", KINKED)
def test_a_run_that_stalls_at_a_kink_names_it(name):
    fun, jac, manifold = KINKED[name]
    results = [rcg.minimize(fun, None, manifold, jac=jac, rng=seed) for seed in range(4)]
    stalled = [result for result in results if result.status == rcg.Status.STALLED]
    assert sum(map(names_kink, stalled)) > len(stalled) / 2


@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_cost_has_none(name, seed):
    fun, jac = SMOOTH[name]
    assert not names_kink(rcg.minimize(fun, None, m.Euclidean(5), jac=jac, gtol=0, rng=seed))


def test_at_the_default_iteration_limit(monkeypatch):
    monkeypatch.setattr(descent, "default_maxiter", lambda size: 100)
    fun, jac, manifold = lasso(100)
    result = rcg.minimize(fun, None, manifold, jac=jac)
    assert result.status == rcg.Status.MAX_ITERATIONS
    assert names_kink(result)
    limited = rcg.minimize(fun, None, manifold, jac=jac, maxiter=100)
    assert not names_kink(limited)
    assert result.nfev - limited.nfev < 70


def test_at_the_time_limit(monkeypatch):
    """The loop reports the limit after 100 iterations, so that no clock decides."""

    def advance(self):
        self.iterate(100)
        return rcg.Status.MAX_TIME

    monkeypatch.setattr(descent.Descent, "advance", advance)
    fun, jac, manifold = lasso(100)
    result = rcg.minimize(fun, None, manifold, jac=jac, maxtime=100)
    assert result.status == rcg.Status.MAX_TIME
    assert names_kink(result)
    assert "Raise maxtime" not in result.message


@pytest.mark.parametrize("at", [0, 0.3, -2 / 3, 1e-7])
def test_a_weak_kink_shows_under_a_strong_curvature(at):
    assert has_jump_in_slope(lambda t: (t - at) ** 2 + 1e-4 * abs(t - at), 1e-18)
    assert not has_jump_in_slope(lambda t: (t - at) ** 2 + 1e-4 * np.hypot(t - at, 1e-3), 1e-18)


def test_a_wrong_gradient_comes_first():
    fun, jac, manifold = lasso(5)
    assert "wrong sign" in rcg.minimize(fun, None, manifold, jac=lambda x: -jac(x)).message
