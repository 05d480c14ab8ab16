"""Gradients from the real autograd, JAX and PyTorch."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

MODULES = {"autograd": "autograd.numpy", "jax": "jax.numpy", "torch": "torch"}


@pytest.fixture(params=MODULES)
def library(request):
    xp = pytest.importorskip(MODULES[request.param])
    return request.param, xp, xp.from_numpy if request.param == "torch" else np.asarray


def test_double_precision_with_args(library):
    name, xp, convert = library
    d = np.arange(1.0, 11) + 1e-10
    result = rcg.minimize(
        lambda x, d: xp.sum(d * x * x), None, m.Sphere(10), args=(convert(d),), jac=name, gtol=1e-11
    )
    assert result.success
    assert result.fun == pytest.approx(d[0], rel=1e-14)


def test_the_complex_convention_on_a_product(library):
    name, xp, convert = library
    target = np.array([1 + 2j, -3j])
    x0 = (np.array([0.5 + 1j, 2]), np.array([3.0]), np.array([7.0]))
    manifold = m.Product(m.Euclidean(2, dtype=complex), m.Euclidean(1), m.Euclidean(1))

    def fun(x):
        return xp.sum(xp.abs(x[0] - convert(target)) ** 2) + x[1] ** 2  # x[2] is not used

    gradient = rcg.minimize(fun, x0, manifold, jac=name, maxiter=0).jac
    assert_allclose(np.concatenate(gradient), [*(2 * (x0[0] - target)), 6, 0], rtol=1e-14)


def test_a_cost_that_branches(library):
    name, xp, _ = library

    def fun(x):
        return xp.sum((x - 1) ** 2) if x[0] > 0 else xp.sum((x - 1) ** 2) + x[0] ** 4

    assert rcg.check_gradient(fun, name, m.Euclidean(2), [-1, 2]).ok
    assert_allclose(rcg.minimize(fun, [-3, 0], m.Euclidean(2), jac=name).x, 1)


def test_jax_keeps_its_own_precision_setting():
    jnp = pytest.importorskip("jax.numpy")
    before = jnp.ones(1).dtype
    rcg.minimize(jnp.sum, None, m.Sphere(2), jac="jax")
    assert jnp.ones(1).dtype == before


def test_torch_under_no_grad_and_with_a_detached_result():
    torch = pytest.importorskip("torch")
    with torch.no_grad():
        assert rcg.minimize(torch.sum, None, m.Sphere(4), jac="torch").fun == pytest.approx(-2)
    with pytest.raises(TypeError, match="tensor computed from x"):
        rcg.minimize(lambda x: x.sum().item(), None, m.Sphere(4), jac="torch")


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "autograd", None)
    with pytest.raises(ImportError, match="pip install autograd"):
        rcg.minimize(np.sum, None, m.Sphere(2), jac="autograd")
