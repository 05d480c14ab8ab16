"""The Riemannian Hessian, away from stationary points."""

import numpy as np
import pytest
from hessian_support import hessp_of_quadratic, riemannian_hessian
from manifold_support import MANIFOLDS, OwnSphere, distance_cost, flat, name_of
from numpy.testing import assert_allclose

from rcg import _points as points
from rcg import manifolds as m
from rcg._minimize.costs.hessians import LiftedProducts, choose_products
from rcg.manifolds._geometry import TangentSpace


class HalfPlane(m.Manifold):
    """The hyperbolic plane, with a retraction of only first order."""

    def projection(self, x, v):
        return v

    def retraction(self, x, u):
        return x + u

    def inner_product(self, x, u, v):
        return u @ v / x[1] ** 2

    def euclidean_to_riemannian_gradient(self, x, g):
        return x[1] ** 2 * g


def along_geodesic(fun, jac, manifold, x, v, h=1e-4):
    """Return (f∘γ)″ from values and lengths alone.

    A curve c(t) = R(tv) has (f∘c)″ = ⟨Hv, v⟩ + ⟨ξ, c″⟩. By the first variation of its energy,
    ⟨ξ, c″⟩ = ∂ₜ⟨∂ₜc, ∂ₛc⟩ − ½∂ₛ‖∂ₜc‖², on the surface c(t, s) = R(tv + sξ).
    """
    geometry = manifold._geometry(x)  # on FixedRank, this cost depends on the factors themselves
    xi = TangentSpace(geometry, x).gradient(jac(x))
    size = manifold.norm(x, xi)
    xi = points.scale(1 / size, xi)

    def rate(u, a, b):
        def metric(w):
            a_there, b_there = (
                TangentSpace(geometry, x).differentiated_retraction(w, c) for c in (a, b)
            )
            return manifold.inner_product(manifold.retraction(x, w), a_there, b_there)

        return (metric(points.scale(h, u)) - metric(points.scale(-h, u))) / (2 * h)

    ahead, behind = (fun(manifold.retraction(x, points.scale(t, v))) for t in (h, -h))
    return (ahead - 2 * fun(x) + behind) / h**2 - size * (rate(v, v, xi) - rate(xi, v, v) / 2)


@pytest.mark.parametrize("is_given", [True, False])
@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
def test_it_is_symmetric_and_gives_the_curvature_along_geodesics(manifold, is_given):
    (fun, jac), x = distance_cost(manifold), manifold.random_point(2)
    hessp = hessp_of_quadratic(jac) if is_given else None
    hessian = riemannian_hessian(fun, jac, manifold, x, hessp)
    u, v = (manifold.random_tangent_vector(x, seed) for seed in (3, 4))
    Hu, Hv = hessian(u), hessian(v)
    slack = 1e-5 * (manifold.norm(x, Hv) + fun(x))
    inner = manifold.inner_product
    assert inner(x, Hu, v) == pytest.approx(inner(x, u, Hv), abs=slack)
    assert inner(x, Hv, v) == pytest.approx(along_geodesic(fun, jac, manifold, x, v), abs=slack)


@pytest.mark.parametrize("manifold", [each for each in MANIFOLDS if each._lift()], ids=name_of)
def test_products_in_a_lift_are_the_rate_of_its_gradient(manifold):
    (fun, jac), x, lift = distance_cost(manifold), manifold.random_point(2), manifold._lift()
    y = lift.up(x)
    v = lift.base.random_tangent_vector(y, 3)
    products = choose_products(fun, jac, hessp_of_quadratic(jac), (), manifold._geometry(x).layout)
    product = LiftedProducts(products, lift, lambda y: jac(lift.down_smoothly(y))).at(y)(v)

    def gradient(t):
        there = lift.base.retraction(y, points.scale(t, v))
        below = lift.down_smoothly(there)
        return flat(lift.pull_back(there, below, jac(below), False))

    expected = (gradient(1e-5) - gradient(-1e-5)) / 2e-5
    assert_allclose(flat(product), expected, atol=1e-6 * np.abs(expected).max())
    assert products.calls == 1


@pytest.mark.parametrize("hessp", [None, lambda x, v: 0 * v])
def test_closed_forms_on_manifolds_of_the_user(hessp):
    c, x, v = np.array([2.0, -3.0]), np.array([0.6, 0.8]), np.array([-0.8, 0.6])
    linear = lambda x: c @ x, lambda x: c
    assert_allclose(riemannian_hessian(*linear, OwnSphere(), x, hessp)(v), -(c @ x) * v, rtol=1e-7)
    expected = x[1] * np.array([[-c[1], c[0]], [c[0], c[1]]]) @ v  # −y²·Γᵏᵢⱼcₖvʲ
    assert_allclose(riemannian_hessian(*linear, HalfPlane(), x, hessp)(v), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("manifold", "name", "arguments"),
    [
        (m.Sphere(5), "Sphere", (5,)),
        (m.Oblique(3, 4), "Oblique", (3, 4)),
        (m.Stiefel(5, 3), "Stiefel", (5, 3)),
        (m.Grassmann(5, 2), "Grassmann", (5, 2)),
        (m.Grassmann(5, 2, dtype=complex), "ComplexGrassmann", (5, 2)),
        (m.PositiveDefinite(3), "SymmetricPositiveDefinite", (3,)),
    ],
)
def test_against_pymanopt(manifold, name, arguments):
    theirs = getattr(pytest.importorskip("pymanopt.manifolds"), name)(*arguments)
    (fun, jac), x = distance_cost(manifold), manifold.random_point(2)
    hessp, v = hessp_of_quadratic(jac), manifold.random_tangent_vector(x, 3)
    expected = theirs.euclidean_to_riemannian_hessian(x, jac(x), hessp(x, v), v)
    ours = riemannian_hessian(fun, jac, manifold, x, hessp)(v)
    assert_allclose(ours, expected, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("library", ["autograd", "jax", "torch"])
def test_products_from_libraries_on_a_real_and_a_complex_part(library):
    pytest.importorskip(library)
    manifold = m.Product(m.Euclidean(2), m.Euclidean(3, dtype=complex))
    x, v = manifold.random_point(0), manifold.random_point(1)

    def fun(x):
        return (x[0] ** 3).sum() + (x[1] ** 3).sum().real if library != "autograd" else cubes(x)

    def cubes(x):
        import autograd.numpy as anp

        return anp.sum(x[0] ** 3) + anp.real(anp.sum(x[1] ** 3))

    expected = 6 * x[0] * v[0], 6 * (x[1] * v[1]).conj()
    assert_allclose(flat(riemannian_hessian(fun, library, manifold, x)(v)), flat(expected))
