"""check_gradient and check_manifold pass what is right and name what is wrong."""

import numpy as np
import pytest
from manifold_support import (
    MANIFOLDS,
    OwnCircle,
    OwnSphere,
    distance_cost,
    name_of,
    rayleigh,
    rayleigh_gradient,
)

import rcg
from rcg import _points as points
from rcg import manifolds as m


@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
def test_gradients_on_every_manifold(manifold):
    fun, jac = distance_cost(manifold)
    assert rcg.check_gradient(fun, jac, manifold).ok
    assert rcg.check_gradient(fun, jac, manifold, manifold.random_point(1)).ok  # the minimum
    assert not rcg.check_gradient(fun, lambda x: points.scale(1.001, jac(x)), manifold)


@pytest.mark.parametrize(
    ("jac", "words"),
    [
        (lambda x: -rayleigh_gradient(x), "wrong sign"),
        (lambda x: rayleigh_gradient(x) / 2, "multiply it by 2"),
        (lambda x: rayleigh_gradient(x) + np.eye(20)[3], "gives the slope"),
        (lambda x: 0 * x, "zero"),
        (lambda x: np.nan * x, "not finite"),
    ],
)
@pytest.mark.parametrize(("factor", "constant"), [(1, 0), (1e-100, 0), (1e100, 0), (1, 1e8)])
def test_a_wrong_gradient_is_described(jac, words, factor, constant):
    def check(jac):
        return rcg.check_gradient(
            lambda x: factor * rayleigh(x) + constant, lambda x: factor * jac(x), m.Sphere(20)
        )

    assert check(rayleigh_gradient).ok
    assert not check(jac).ok
    assert words in check(jac).message


def test_a_conjugated_gradient_gets_a_hint():
    manifold = m.Sphere(4, dtype=complex)
    fun, jac = distance_cost(manifold)
    assert "conjugate" in rcg.check_gradient(fun, lambda x: jac(x).conj(), manifold).message


@pytest.mark.parametrize("seed", range(5))
def test_single_precision_and_small_domains_pass(seed):
    assert rcg.check_gradient(
        lambda x: np.float32(rayleigh(x)),
        lambda x: rayleigh_gradient(x).astype("f4"),
        m.Sphere(20),
        rng=seed,
    )
    assert rcg.check_gradient(
        lambda x, c: (c * np.log(x).sum(), c / x),
        True,
        m.Euclidean(2),
        [1e-12, 2e-12],
        args=(3,),
        rng=seed,
    )


@pytest.mark.parametrize(
    ("method", "wrong", "words"),
    [
        ("projection", lambda x, v: v - 2 * (x @ v) * x, "not idempotent"),
        ("projection", lambda x, v: v, "projection is not tangent"),
        ("retraction", lambda x, u: x + u, "leaves the manifold"),
        ("retraction", lambda x, u: (x + 2 * u) / np.linalg.norm(x + 2 * u), "does not set out"),
        ("retraction", lambda x, u: -(x + u) / np.linalg.norm(x + u), r"retraction(x, 0) is not x"),
        ("differentiated_retraction", lambda x, u, v: v, "not the derivative"),
        ("inner_product", lambda x, u, v: 2 * u @ v, "disagrees with inner_product"),
        ("inner_product", lambda x, u, v: -u @ v, "not positive"),
        ("euclidean_to_riemannian_gradient", lambda x, g: g, "gradient is not tangent"),
        ("dim", 2, "dim is 2, but projection has rank 1"),
    ],
)
def test_a_wrong_manifold_is_described(method, wrong, words):
    manifold = OwnCircle()
    assert rcg.check_manifold(manifold).ok
    setattr(manifold, method, wrong)
    verdict = rcg.check_manifold(manifold)
    assert not verdict.ok
    assert words in verdict.message


def test_a_manifold_without_random_points_needs_one():
    assert rcg.check_manifold(OwnSphere(), np.ones((2, 3))).ok
    with pytest.raises(ValueError, match="random_point"):
        rcg.check_manifold(OwnSphere())


@pytest.mark.parametrize("manifold", [m.Grassmann(4, 2), m.Power(m.Grassmann(4, 2), 2)], ids=repr)
def test_a_cost_that_depends_on_the_basis_of_a_subspace(manifold):
    verdict = rcg.check_gradient(np.sum, np.ones_like, manifold)
    assert not verdict.ok
    assert "span alone" in verdict.message


def test_a_retraction_that_works_in_place():
    class InPlace(OwnCircle):
        def retraction(self, x, u):
            x += u
            x /= np.linalg.norm(x)
            return x

    assert rcg.check_manifold(InPlace()).ok
    assert rcg.minimize(np.sum, None, InPlace(), jac=np.ones_like).fun == pytest.approx(-(2**0.5))


@pytest.mark.parametrize("wrong", [0, 1])
def test_the_faulty_part_of_a_product_is_named(wrong):
    M = np.array([[3.0, 1.0, 0.0], [0.0, 1.0, 4.0]])
    signs = np.where(np.arange(2) == wrong, -1, 1)
    verdict = rcg.check_gradient(
        lambda x: x[0] @ M @ x[1],
        lambda x: (signs[0] * M @ x[1], signs[1] * M.T @ x[0]),
        rcg.manifolds.Product(rcg.manifolds.Sphere(2), rcg.manifolds.Sphere(3)),
    )
    assert not verdict
    assert f"the part for x[{wrong}]." in verdict.message


def test_a_gradient_is_not_blamed_where_a_step_would_overflow():
    """A run on an unbounded cost may ask from there."""
    flat = rcg.manifolds.Euclidean(2)
    verdict = rcg.check_gradient(np.sum, np.ones_like, flat, x=[1.3e154, 1.0])
    assert "too large" in verdict.message
