"""Gradients from the real autograd, JAX and PyTorch."""

import sys

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m
from rcg._minimize.costs.autodiff import LIBRARIES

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


def test_a_value_of_complex_type(library):
    name, xp, convert = library
    H = convert(np.array([[2, 1j], [-1j, 2]]))
    manifold = m.Sphere(2, dtype=complex)
    result = rcg.minimize(lambda x: xp.sum(xp.conj(x) * (H @ x)), None, manifold, jac=name)
    assert result.success
    assert result.fun == pytest.approx(1)


def test_through_scipy_on_a_product_with_a_complex_factor(library):
    name, xp, convert = library

    def fun(x, target):
        return xp.sum(xp.abs(x - target) ** 2)

    manifold = m.Product(m.Sphere(2), m.Sphere(1, dtype=complex))
    result = scipy.optimize.minimize(
        fun,
        [1, 0, 1 + 0j],
        args=(convert(np.array([3 + 1j, 4, 2j])),),
        method=rcg.scipy_method,
        options={"manifold": manifold, "autodiff": name},
    )
    assert_allclose(result.x, [0.6, 0.8, 1j], atol=1e-7)


@pytest.mark.parametrize("form", ["jitted", "not jittable", "complex"])
def test_jax_does_not_reuse_data_that_an_earlier_call_rounded(form):
    jax = pytest.importorskip("jax")
    A = (1e6 * np.ones((2, 2)) + 0.01 * np.eye(2)).astype(complex if form == "complex" else float)
    jitted = jax.jit(lambda x: x @ A @ x)
    before = jitted(np.ones(2))
    fun = (lambda x: jitted(x) if x[0] < 2 else 0.0) if form == "not jittable" else jitted
    assert rcg.minimize(fun, None, m.Sphere(2), jac="jax").fun == pytest.approx(0.01, rel=1e-6)
    after = jitted(np.ones(2))
    assert (after, after.dtype) == (before, before.dtype)


def test_jax_keeps_its_caches_if_nothing_was_rounded():
    jax = pytest.importorskip("jax")
    traces = []
    other = jax.jit(lambda x: traces.append(x.shape))
    other(1.0)
    rcg.minimize(jax.numpy.sum, None, m.Sphere(2), jac="jax")
    other(1.0)
    assert len(traces) == 1


@pytest.mark.parametrize("form", ["table", "slice"])
def test_a_jax_cost_that_cannot_be_jitted(form):
    jnp = pytest.importorskip("jax.numpy")
    table = np.array([[3.0, 1], [1, 3]])

    def fun(x):
        i = jnp.argmax(x)
        return jnp.sum((x - (table[i] if form == "table" else jnp.ravel(table)[i : i + 2])) ** 2)

    assert_allclose(rcg.minimize(fun, [2, 0], m.Euclidean(2), jac="jax").x, [3, 1])


def test_an_error_in_the_cost_arrives(library):
    def fun(x):
        raise RuntimeError("a double of my own")

    with pytest.raises(RuntimeError, match="of my own"):
        rcg.minimize(fun, None, m.Sphere(2), jac=library[0])


def write_into_singles(x, A):
    y = A.new_zeros(len(x))
    y[:] = x
    return (y @ A @ y).double()


SINGLE_COSTS = {
    "product": lambda x, A: x @ A @ x,
    "cast": lambda x, A: x.float() @ A @ x.float(),
    "cast and widened": lambda x, A: (x.float() @ A @ x.float()).double(),
    "assigned": write_into_singles,
}


@pytest.mark.parametrize("cost", SINGLE_COSTS.values(), ids=SINGLE_COSTS)
def test_torch_with_float32_data(cost):
    torch = pytest.importorskip("torch")
    A = torch.tensor(2 * np.eye(8) - np.eye(8, k=1) - np.eye(8, k=-1), dtype=torch.float32)
    value, gradient = LIBRARIES["torch"](lambda x: cost(x, A))(np.ones(8))
    assert value.dtype == gradient.dtype == np.float32
    result = rcg.minimize(cost, None, m.Sphere(8), args=(A,), jac="torch")
    assert result.success
    assert result.fun == pytest.approx(2 - 2 * np.cos(np.pi / 9), abs=1e-5)


def test_float32_data_that_is_promoted_keeps_double_precision():
    torch = pytest.importorskip("torch")
    weights = torch.nn.Parameter(torch.ones(2))
    value, gradient = LIBRARIES["torch"](lambda x: (2 * weights * x).sum())(np.ones(2))
    assert value.dtype == gradient.dtype == np.float64
    assert weights.grad is None


def test_jax_in_float32_says_so():
    pytest.importorskip("jax")
    value, gradient = LIBRARIES["jax"](lambda x: x.astype("float32").sum())(np.ones(2))
    assert value.dtype == gradient.dtype == np.float32


def test_torch_parameters_as_a_start_and_a_cost_that_works_in_place():
    torch = pytest.importorskip("torch")
    x0 = [torch.nn.Parameter(torch.ones(size)) for size in (2, 3)]

    def fun(x):
        u, v = x
        u *= 2
        v[0] += 1
        return ((u - 1) ** 2).sum() + (v**2).sum()

    result = rcg.minimize(fun, x0, m.Product(m.Euclidean(2), m.Euclidean(3)), jac="torch")
    assert_allclose(np.concatenate(result.x), [0.5, 0.5, -1, 0, 0], atol=1e-8)
    assert all((part == 1).all() and part.grad is None for part in x0)


def test_plain_numpy_under_autograd_gets_a_note():
    pytest.importorskip("autograd")
    with pytest.raises(TypeError, match=r"must use autograd\.numpy"):
        rcg.minimize(
            lambda X: np.linalg.slogdet(X)[1],
            None,
            rcg.manifolds.PositiveDefinite(2),
            jac="autograd",
        )
