"""What every manifold must do."""

import copy
import pickle

import numpy as np
import pytest
from manifold_support import MANIFOLDS, assert_on_manifold, flat, gaussian_like, name_of
from numpy.testing import assert_allclose, assert_array_equal

import rcg
from rcg import _points as points
from rcg import manifolds as m

pytestmark = pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)


def assert_close(a, b, atol=1e-12):
    assert_allclose(flat(a), flat(b), rtol=0, atol=atol)


def sample(manifold):
    rng = np.random.default_rng(3)
    x = manifold.random_point(rng)
    u, v = (manifold.random_tangent_vector(x, rng) for _ in range(2))
    return x, u, v, gaussian_like(x, rng)


def test_retraction_starts_at_the_point_with_the_identity(manifold):
    x, u, v, _ = sample(manifold)
    zero = points.scale(0, u)
    assert_close(manifold.retraction(x, zero), x)
    assert_close(manifold.differentiated_retraction(x, zero, v), v, 1e-9)


@pytest.mark.parametrize("length", [0.1, 1, 5])
def test_differentiated_retraction_is_the_derivative_and_is_tangent(manifold, length):
    x, u, v, _ = sample(manifold)
    u = points.scale(length, u)
    y = manifold.retraction(x, u)
    ahead, behind = (manifold.retraction(x, points.add(u, t, v)) for t in (1e-5, -1e-5))
    difference = points.scale(5e4, points.add(ahead, -1, behind))
    if any(name in repr(manifold) for name in ("Grassmann", "FixedRank", "Elliptope")):
        difference = manifold.projection(y, difference)  # drop the change of representative
    velocity = manifold.differentiated_retraction(x, u, v)
    assert_close(velocity, difference, 1e-8)
    assert_close(manifold.projection(y, velocity), velocity)


@pytest.mark.parametrize("length", [1, 1e3])
def test_retraction_stays_on_the_manifold(manifold, length):
    x, u, _, _ = sample(manifold)
    assert_on_manifold(manifold, x)
    assert_on_manifold(manifold, manifold.retraction(x, points.scale(length, u)))


def test_projection_is_idempotent_and_has_the_rank_of_the_dimension(manifold):
    x, u, _, ambient = sample(manifold)
    tangent = manifold.projection(x, ambient)
    assert_close(manifold.projection(x, tangent), tangent)
    assert manifold.norm(x, u) == pytest.approx(1)
    vectors = np.array([flat(manifold.random_tangent_vector(x, seed)) for seed in range(60)])
    assert np.linalg.matrix_rank(np.hstack([vectors.real, vectors.imag]), 1e-9) == manifold.dim


def test_gradient_agrees_with_the_metric(manifold):
    x, u, v, ambient = sample(manifold)
    gradient = manifold.euclidean_to_riemannian_gradient(x, ambient)
    assert manifold.inner_product(x, gradient, u) == pytest.approx(points.dot(ambient, u))
    assert manifold.inner_product(x, u, v) == pytest.approx(manifold.inner_product(x, v, u))
    assert_close(manifold.projection(x, gradient), gradient)


def test_check_manifold_passes(manifold):
    for seed in range(3):
        verdict = rcg.check_manifold(manifold, rng=seed)
        assert verdict.ok, verdict.message


def test_methods_leave_their_arguments_alone(manifold):
    x, u, v, ambient = arguments = sample(manifold)
    before = flat(arguments)
    manifold.projection(x, ambient)
    manifold.euclidean_to_riemannian_gradient(x, ambient)
    manifold.differentiated_retraction(x, u, v)
    assert_array_equal(flat(arguments), before)


def test_pickles_and_copies(manifold):
    for clone in (pickle.loads(pickle.dumps(manifold)), copy.deepcopy(manifold)):
        assert type(clone) is type(manifold)
        assert_array_equal(flat(clone.random_point(0)), flat(manifold.random_point(0)))
    assert b"rcg.manifolds._" not in pickle.dumps(manifold)


@pytest.mark.parametrize("spoil", [lambda a: a[:-1], lambda a: np.stack([a, a]), lambda a: 1.0])
def test_a_wrong_shape_in_any_place_is_refused(manifold, spoil):
    x, u, v, _ = sample(manifold)
    calls = {
        manifold.inner_product: (x, u, v),
        manifold.projection: (x, u),
        manifold.euclidean_to_riemannian_gradient: (x, u),
        manifold.retraction: (x, u),
        manifold.differentiated_retraction: (x, u, v),
    }
    for method, arguments in calls.items():
        for place in range(len(arguments)):
            spoilt = list(arguments)
            spoilt[place] = points.map_leaves(spoil, spoilt[place])
            with pytest.raises(ValueError, match="shape"):
                method(*spoilt)


def test_repr_rebuilds_it(manifold):
    if "<" not in repr(manifold):  # a matrix, or a manifold of the user's, is only named
        assert eval(repr(manifold), vars(m)).dim == manifold.dim
