"""Values of complex type, and the looser forms of points and gradients."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

ROOT = np.random.default_rng(0).standard_normal((5, 10)).view(complex)
H = ROOT @ ROOT.conj().T
VALUES, VECTORS = np.linalg.eigh(H)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("x0", [None, VECTORS[:, 0]], ids=["random", "optimal"])
@pytest.mark.parametrize("both", [False, True])
def test_an_imaginary_part_of_rounding_size_where_the_minimum_is_zero(scale, x0, both):
    A = scale * (H - VALUES[0] * np.eye(5))

    def jac(x):
        return 2 * A @ x

    def fun(x):
        value = np.vdot(x, A @ x) + 1e-16j * scale
        return (value, jac(x)) if both else value

    result = rcg.minimize(fun, x0, m.Sphere(5, dtype=complex), jac=both or jac, gtol=1e-7 * scale)
    assert result.success
    assert isinstance(result.fun, float)
    assert abs(result.fun) < 1e-12 * scale


@pytest.mark.parametrize(
    "fun", [np.sum, lambda x: 1e-30j, lambda x: np.vdot(x, (H + 1e-3 * ROOT) @ x)]
)
def test_a_truly_complex_value_is_refused(fun):
    with pytest.raises(TypeError, match="must be real"):
        rcg.minimize(fun, None, m.Sphere(5, dtype=complex))


@pytest.mark.parametrize("shape", [(1,), (1, 1)])
def test_a_scalar_gradient(shape):
    result = rcg.minimize(
        lambda x: (x - 3) ** 2, 0, m.Euclidean(shape), jac=lambda x: 2 * (x.item() - 3)
    )
    assert_allclose(result.x, np.full(shape, 3))


def test_a_stacked_start_and_gradient_for_equal_factors():
    target = np.array([[3.0, 4], [0, 2]])
    manifold = m.Product(m.Sphere(2), m.Sphere(2))
    result = rcg.minimize(
        lambda x: -np.vdot(target, x), np.ones((2, 2)), manifold, jac=lambda x: -target
    )
    assert_allclose(result.x, [[0.6, 0.8], [0, 1]], atol=1e-7)


@pytest.mark.parametrize("count", [2, 3])
def test_lists_for_a_power_of_a_product(count):
    target = np.arange(4.0 * count).reshape(2, count, 2)
    result = rcg.minimize(
        lambda x: np.sum((x - target) ** 2),
        np.zeros_like(target).tolist(),
        m.Power(m.Product(m.Euclidean(2), m.Euclidean(2)), count),
        jac=lambda x: list(2 * (x - target)),
    )
    assert_allclose(result.x, target, atol=1e-8)
