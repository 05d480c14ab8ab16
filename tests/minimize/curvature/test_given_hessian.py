"""`minimize(hess=)` factorises the caller's Hessian in tangent coordinates."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from manifold_support import flat
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import aslinearoperator

import rcg
from rcg import manifolds as m
from rcg._minimize.models.coordinates import SMALL_MANIFOLD
from rcg._minimize.models.model import SMALL_MODEL

FORMS = [np.asarray, sp.csr_array, sp.coo_matrix, aslinearoperator]
SIZES = [5, SMALL_MODEL + 10]


def wells(x0, hess, **options):
    """Every minimum has entries ±1, and the Hessian is indefinite near 0."""
    fun, jac = lambda x: np.sum((x**2 - 1) ** 2) / 4, lambda x: x**3 - x
    return rcg.minimize(fun, x0, m.Euclidean(len(x0)), jac=jac, hess=hess, **options)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("start", ["indefinite", "saddle"])
def test_forms(start, form, n):
    x0 = np.linspace(0.1, 2, n) if start == "indefinite" else np.r_[0, 0, np.ones(n - 2)]
    result = wells(x0, lambda x: form(np.diag(3 * x**2 - 1)))
    assert result.success
    assert 0 < result.nit < 40
    assert_allclose(abs(result.x), 1, atol=1e-6)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("scale", [0, 0.1, 30, -1, np.nan])
def test_an_approximate_hessian_proves_nothing(scale, n):
    result = wells(np.r_[0, np.linspace(0.5, 2, n - 1)], lambda x: scale * sp.identity(n))
    assert_allclose(abs(result.x), 1, atol=1e-6)


@pytest.mark.parametrize(
    ("hess", "options", "error", "message"),
    [
        (lambda x: np.triu(np.ones((3, 3))), {}, ValueError, "both triangles"),
        (lambda x: sp.tril(np.ones((3, 3))), {}, ValueError, "both triangles"),
        (lambda x: np.eye(2), {}, ValueError, r"shape \(3, 3\)"),
        (np.eye(3), {}, TypeError, "constant matrix"),
        (np.diag, {"hessp": np.multiply}, ValueError, "not both"),
    ],
)
def test_bad_input(hess, options, error, message):
    with pytest.raises(error, match=message):
        wells(np.full(3, 2.0), hess, **options)


@pytest.mark.parametrize("count", [2, SMALL_MODEL // 6 + 2])
@pytest.mark.parametrize("form", FORMS[:2])
def test_quadratic_convergence_on_poses(form, count):
    """The cost is linear in the rotations, so all their curvature is the manifold's."""
    manifold = m.Power(m.SpecialEuclidean(3), count)
    R, t = target = manifold.random_point(0)
    C, w = R * [1, 3, 9], np.linspace(1, 50, t.size).reshape(t.shape)
    errors = []
    rcg.minimize(
        lambda x, w: np.sum(w * (x[1] - t) ** 2) / 2 - np.sum(C * x[0]),
        manifold.retraction(target, manifold.random_tangent_vector(target, 1)),
        manifold,
        args=(w,),
        jac=lambda x, w: (-C, w * (x[1] - t)),
        hess=lambda x, w: form(np.diag(np.r_[np.zeros(R.size), w.ravel()])),
        callback=lambda x: errors.append(np.linalg.norm(flat(x) - flat(target))),
    )
    assert errors[-1] < 1e-7
    assert sum(1e-7 < error < 1e-2 for error in errors) <= 3


@pytest.mark.parametrize("n", [20, SMALL_MANIFOLD + 1])
def test_lowest_eigenvalue_from_a_saddle(n):
    A, second = sp.diags(np.sqrt(np.arange(1.0, n + 1))), np.eye(n)[1]
    result = rcg.minimize(
        lambda x: x @ (A @ x), second, m.Sphere(n), jac=lambda x: 2 * A @ x, hess=lambda x: 2 * A
    )
    assert result.fun == pytest.approx(1, rel=1e-10)


def test_scipy_method_takes_the_same_steps():
    x0, given = np.full(6, 0.5), {"jac": rosen_der, "hess": rosen_hess}
    direct = rcg.minimize(rosen, x0, m.Euclidean(6), **given)
    result = scipy.optimize.minimize(
        rosen, x0, method=rcg.scipy_method, options={"manifold": m.Euclidean(2, 3)}, **given
    )
    assert_allclose(result.x, 1, atol=1e-7)
    assert (result.nit, result.nfev, result.nhev) == (direct.nit, direct.nfev, direct.nhev)


def test_a_weak_saddle_on_a_large_sphere_is_left():
    n = 401
    A = sp.diags([-1.0, 2, -1], [-1, 0, 1], (n, n))
    second_mode = np.sin(2 * np.pi * np.arange(1, n + 1) / (n + 1))
    result = rcg.minimize(
        lambda x: x @ (A @ x),
        second_mode,
        rcg.manifolds.Sphere(n),
        jac=lambda x: 2 * A @ x,
        hess=lambda x: 2 * A,
    )
    assert result.success
    assert result.fun == pytest.approx(4 * np.sin(np.pi / (2 * n + 2)) ** 2, rel=1e-8)
