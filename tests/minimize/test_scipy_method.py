"""rcg.scipy_method, through the real scipy.optimize.minimize."""

import numpy as np
import pytest
import scipy.optimize
from manifold_support import OwnSphere, rayleigh, rayleigh_gradient
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

A = np.diag(np.arange(1.0, 6))


def solve(fun=rayleigh, x0=(1, 1, 1, 1, 1), manifold=m.Sphere(5), options=(), **keywords):  # noqa: B008
    options = {"manifold": manifold, **dict(options)}
    return scipy.optimize.minimize(fun, x0, method=rcg.scipy_method, options=options, **keywords)


@pytest.mark.parametrize("shape", [(10,), (5, 2)])
@pytest.mark.parametrize("both", [False, True])
def test_a_matrix_manifold_is_flat_outside(shape, both):
    def jac(x, A):
        assert x.shape == (10,)
        return (2 * A @ x.reshape(5, 2)).reshape(shape)

    def fun(x, A):
        value = x @ jac(x, A).ravel() / 2
        return (value, jac(x, A)) if both else value

    result = solve(fun, np.arange(10) ** 2, m.Grassmann(5, 2), args=(A,), jac=both or jac)
    assert result.fun == pytest.approx(3)
    assert result.x.shape == result.jac.shape == (10,)


def test_a_product_with_a_complex_factor():
    target = np.array([3, 4, 2j])
    manifold = m.Product(m.Sphere(2), m.Sphere(1, dtype=complex))
    result = solve(lambda x: -np.vdot(target, x).real, [1, 0, 1], manifold, jac=lambda x: -target)
    assert_allclose(result.x, [0.6, 0.8, 1j], atol=1e-8)


def test_own_manifold_and_a_preconditioner():
    options = {"preconditioner": lambda x, v: v / np.diag(A)}
    assert solve(manifold=OwnSphere(), options=options).fun == pytest.approx(1)


def test_tol_is_gtol_unless_that_is_given():
    assert 1e-4 < solve(jac=rayleigh_gradient, tol=0.1).grad_norm <= 0.1
    assert solve(jac=rayleigh_gradient, tol=0.1, options={"gtol": 1e-9}).grad_norm <= 1e-9


def test_both_forms_of_callback():
    points, results = [], []
    problem = {"fun": lambda x: x @ A[:4, :4] @ x, "x0": np.ones(4), "manifold": m.Sphere(2, 2)}
    result = solve(**problem, callback=points.append)
    assert np.shape(points) == (result.nit, 4)

    def callback(intermediate_result):
        results.append(intermediate_result)
        raise StopIteration

    assert solve(**problem, callback=callback).status == 99
    assert_allclose(results[0].x, points[0])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"bounds": [(0, 1)] * 5}, "no bounds or constraints"),
        ({"constraints": {"type": "eq", "fun": np.sum}}, "no bounds or constraints"),
        ({"constraints": scipy.optimize.LinearConstraint(A)}, "no bounds or constraints"),
        ({"manifold": None}, "needs a manifold"),
        ({"x0": np.ones(4)}, "x0 has 4 entries"),
        ({"options": {"gtoll": 1}}, "Did you mean 'gtol'"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(ValueError, match=words):
        solve(**keywords)
