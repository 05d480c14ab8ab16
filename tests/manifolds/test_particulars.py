"""What holds for some manifolds only: sizes, stored pickles, long steps and subclasses."""

import base64
import pickle

import numpy as np
import pytest
from manifold_support import OwnCircle, OwnSphere, gaussian_like, rayleigh, rayleigh_gradient
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

# Written by the first release. It must open in every later one: never regenerate it.
STORED = base64.b64decode(
    "gASVxAEAAAAAAACMDXJjZy5tYW5pZm9sZHOUjAdQcm9kdWN0lJOUKGgAjAlFdWNsaWRlYW6Uk5RLAksDhpRSlGgAjAlT"
    "eW1tZXRyaWOUk5RLAoWUUpRoAIwNU2tld1N5bW1ldHJpY5STlEsChZRSlIwJZnVuY3Rvb2xzlIwHcGFydGlhbJSTlGgA"
    "jAZTcGhlcmWUk5SFlFKUKGgTKX2UjAVkdHlwZZSMCGJ1aWx0aW5zlIwHY29tcGxleJSTlHNOdJRiSwOFlFKUaACMB09i"
    "bGlxdWWUk5RLAksDhpRSlGgAjAdTdGllZmVslJOUSwNLAoaUUpRoAIwJR3Jhc3NtYW5ulJOUSwNLAoaUUpRoAIwHVW5p"
    "dGFyeZSTlEsChZRSlGgAjBBQb3NpdGl2ZURlZmluaXRllJOUSwKFlFKUaACMCUZpeGVkUmFua5STlEsDSwJLAYeUUpRo"
    "AIwIUG9zaXRpdmWUk5RLAoWUUpRoAIwHU2ltcGxleJSTlEsChZRSlGgAjAxQb2luY2FyZUJhbGyUk5RLAoWUUpRoAIwF"
    "UG93ZXKUk5RoAIwRU3BlY2lhbE9ydGhvZ29uYWyUk5RLA4WUUpRLAoaUUpR0lFKULg=="
)
STORED_REPR = (
    "Product(Euclidean(2, 3), Symmetric(2), SkewSymmetric(2), Sphere(3, dtype=complex), "
    "Oblique(2, 3), Stiefel(3, 2), Grassmann(3, 2), Unitary(2), PositiveDefinite(2), FixedRank(3,"
    " 2, 1), Positive(2), Simplex(2), PoincareBall(2), Power(SpecialOrthogonal(3), 2))"
)


def test_stored_pickles_still_open():
    assert repr(pickle.loads(STORED)) == STORED_REPR


@pytest.mark.parametrize(
    ("build", "error", "words"),
    [
        (lambda: m.Sphere(), TypeError, "at least one size"),
        (lambda: m.Sphere(0), ValueError, "at least 1"),
        (lambda: m.Sphere(2.5), TypeError, "whole number"),
        (lambda: m.Sphere(3, dtype=np.float32), ValueError, "float or complex"),
        (lambda: m.Stiefel(2, 3), ValueError, "at most n"),
        (lambda: m.FixedRank(4, 2, 3), ValueError, "at most m and n"),
        (lambda: m.Product(), ValueError, "at least one"),
        (lambda: m.Product(m.Sphere), TypeError, "instance"),
        (lambda: m.Power("sphere", 2), TypeError, "Manifold"),
        (lambda: m.PositiveDefinite(46341), ValueError, "too large"),
        (lambda: m.Euclidean(10**20), ValueError, "too large"),
        (lambda: m.Power(m.Sphere(10**6), 10**6), ValueError, "too large"),
    ],
)
def test_bad_constructor_arguments(build, error, words):
    with pytest.raises(error, match=words):
        build()


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(6, 3), (3001, 11), (150, 140), (600, 200)])
@pytest.mark.parametrize("length", [1e-3, 1, 1e4])
def test_stiefel_retraction_is_lapacks_qr(dtype, shape, length):
    manifold = m.Stiefel(*shape, dtype=dtype)
    x = manifold.random_point(0)
    u = length * manifold.random_tangent_vector(x, 1)
    q, r = np.linalg.qr(x + u)
    assert_allclose(manifold.retraction(x, u), q * np.sign(np.diag(r).real), atol=1e-11)


@pytest.mark.parametrize("length", [1e6, 1e9, 1e13])
def test_frames_stay_orthonormal_after_a_huge_step_of_rank_one(length):
    manifold = m.Stiefel(6, 3)
    x = manifold.random_point(0)
    u = length * m.Grassmann(6, 3).projection(x, np.ones((6, 3)))
    y = manifold.retraction(x, u)
    assert_allclose(y.T @ y, np.eye(3), atol=1e-14)


@pytest.mark.parametrize("n", [1, 20, 140])
def test_positive_definite_metric_against_lapack(n):
    manifold = m.PositiveDefinite(n)
    x = manifold.random_point(0)
    u, v = manifold.random_tangent_vector(x, 1), manifold.random_tangent_vector(x, 2)
    a, b = np.linalg.solve(x, u), np.linalg.solve(x, v)
    assert manifold.inner_product(x, u, v) == pytest.approx(np.trace(a @ b))
    assert_allclose(manifold.retraction(x, u), x + u + u @ a / 2, atol=1e-13)
    with pytest.raises(ValueError, match="not a point"):
        manifold.norm(-x, u)


@pytest.mark.parametrize(
    ("ours", "name", "sizes"),
    [
        (m.Euclidean(3, 2), "Euclidean", (3, 2)),
        (m.Symmetric(3), "Symmetric", (3,)),
        (m.SkewSymmetric(3), "SkewSymmetric", (3,)),
        (m.Sphere(4), "Sphere", (4,)),
        (m.Oblique(3, 4), "Oblique", (3, 4)),
        (m.Stiefel(5, 2), "Stiefel", (5, 2)),
        (m.Grassmann(5, 2), "Grassmann", (5, 2)),
        (m.Grassmann(5, 2, dtype=complex), "ComplexGrassmann", (5, 2)),
        (m.PositiveDefinite(3), "SymmetricPositiveDefinite", (3,)),
        (m.PositiveDefinite(3, dtype=complex), "HermitianPositiveDefinite", (3,)),
        (m.Positive(3, 2), "Positive", (3, 2)),
        (m.PoincareBall(3), "PoincareBall", (3,)),
    ],
)
def test_geometry_agrees_with_pymanopt(ours, name, sizes):
    theirs = getattr(pytest.importorskip("pymanopt", "2.2").manifolds, name)(*sizes)
    x = ours.random_point(0)
    a = gaussian_like(x, np.random.default_rng(1))
    u, v = ours.random_tangent_vector(x, 2), ours.random_tangent_vector(x, 3)
    assert_allclose(ours.projection(x, a), theirs.projection(x, a), atol=1e-13)
    assert_allclose(ours.inner_product(x, u, v), theirs.inner_product(x, u, v), atol=1e-13)
    assert_allclose(
        ours.euclidean_to_riemannian_gradient(x, a),
        theirs.euclidean_to_riemannian_gradient(x, a),
        atol=1e-13,
    )


@pytest.mark.parametrize(
    "manifold", [m.Sphere(1), m.Grassmann(3, 3), m.Simplex(1), m.SpecialOrthogonal(1)], ids=repr
)
def test_a_manifold_of_dimension_zero_is_solved_at_once(manifold):
    result = rcg.minimize(np.sum, None, manifold, jac=np.ones_like)
    assert (manifold.dim, result.success, result.nit) == (0, True, 0)
    assert rcg.check_manifold(manifold).ok


def test_two_methods_make_a_manifold():
    result = rcg.minimize(rayleigh, np.ones(10), OwnSphere(), jac=rayleigh_gradient)
    assert result.success
    assert_allclose(abs(result.x), np.eye(10)[0], atol=1e-8)
    assert OwnCircle().dim == 1
    with pytest.raises(ValueError, match="random_point"):
        rcg.minimize(rayleigh, None, OwnSphere())


def test_own_manifold_takes_shape_and_type_from_the_start():
    target = np.array([[3j, 0], [0, 4]])
    result = rcg.minimize(
        lambda x: -np.vdot(target, x).real, np.ones((2, 2), complex), OwnSphere(), jac=None
    )
    assert_allclose(result.x, target / 5, atol=1e-7)


class Geodesic(m.Sphere):
    def __init__(self):
        super().__init__(6)
        self.calls = 0

    def retraction(self, x, u):
        self.calls += 1
        angle = np.linalg.norm(u)
        y = np.cos(angle) * x + np.sinc(angle / np.pi) * u
        return y / np.linalg.norm(y)


def test_an_overridden_retraction_is_used_with_its_own_derivative():
    manifold = pickle.loads(pickle.dumps(Geodesic()))
    assert rcg.check_manifold(manifold).ok
    manifold.calls = 0
    result = rcg.minimize(rayleigh, None, manifold, jac=rayleigh_gradient)
    assert result.fun == pytest.approx(1)
    assert manifold.calls >= result.nfev


def test_an_overridden_projection_narrows_the_manifold():
    class Equator(m.Sphere):
        def projection(self, x, v):
            return super().projection(x, v) * [0, 1, 1, 1]

    result = rcg.minimize(
        lambda x: -x[0] - x[1], [0, 1, 1, 1], Equator(4), jac=lambda x: [-1, -1, 0, 0]
    )
    assert_allclose(result.x, [0, 1, 0, 0], atol=1e-8)
