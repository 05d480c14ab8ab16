"""The lifts of the manifolds that have an edge, and the hooks beside them."""

import numpy as np
import pytest

from rcg import _points as points
from rcg import manifolds as m
from rcg.manifolds._geometry import TangentSpace

LIFTED = [
    m.Positive(2, 3),
    m.Simplex(4),
    m.PositiveDefinite(3),
    m.PositiveDefinite(3, dtype=complex),
    m.PoincareBall(3),
    m.FixedRank(5, 4, 3),
]
LIFTED += [m.FixedRankPSD(4, 3, dtype=complex), m.Elliptope(4, 3)]
LIFTED += [m.DoublyStochastic(3), m.Hyperboloid(3)]
LIFTED += [m.Power(m.Power(m.Product(m.Sphere(3), *LIFTED), 2), 3)]
each_manifold = pytest.mark.parametrize("manifold", LIFTED, ids=lambda item: repr(item)[:32])
pytestmark = pytest.mark.filterwarnings("error")


def distance(u, v):
    return points.length(points.add(u, -1, v))


def noise(like, seed):
    rng = np.random.default_rng(seed)
    return points.map_leaves(lambda a: points.gaussian(a.shape, np.iscomplexobj(a), rng), like)


@each_manifold
def test_round_trip_and_gradient(manifold):
    lift, x = manifold._lift(), manifold.random_point(0)
    y, g = lift.up(x), noise(x, 1)
    assert distance(lift.down(y), x) < 1e-12
    assert distance(lift.base._place(y, "y"), y) < 1e-12
    u = lift.base.random_tangent_vector(y, 2)
    ahead, behind = (lift.down(lift.base.retraction(y, points.scale(t, u))) for t in (1e-5, -1e-5))
    slope = points.dot(g, points.add(ahead, -1, behind)) / 2e-5
    riemannian = TangentSpace(manifold._geometry(x), x).gradient(g)
    for flag, given in (False, g), (True, riemannian):
        assert points.dot(lift.pull_back(y, x, given, flag), u) == pytest.approx(slope, abs=1e-7)


@each_manifold
def test_preconditioner_is_symmetric_and_positive(manifold):
    lift = manifold._lift()
    y = lift.up(manifold.random_point(0))
    apply, u, v = lift.preconditioner(y, noise(y, 1), 0.5), noise(y, 2), noise(y, 3)
    assert points.dot(u, apply(v)) == pytest.approx(points.dot(v, apply(u)))
    assert points.dot(u, apply(u)) > 0


@each_manifold
@pytest.mark.parametrize(
    "spoil",
    [
        np.zeros_like,
        np.ones_like,
        lambda a: 1e-200 * a,
        lambda a: a * (np.arange(a.shape[-1]) < a.shape[-1] - 1),
        lambda a: np.ones_like(a) * (np.arange(a.shape[-1]) > 0),
    ],
)
def test_degenerate_points_land_inside(manifold, spoil):
    lift = manifold._lift()
    y = points.map_leaves(spoil, lift.base.random_point(0))
    x = lift.down(y)
    if not isinstance(
        manifold, m.Power | m.Elliptope
    ):  # their plain spheres have no point for zero
        manifold._place(x, "x")
        assert manifold.norm(x, noise(x, 1)) > 0
    assert 0 < lift.room(x) <= 1
    for size in 0, 1:
        gradient = points.scale(size, noise(y, 1))
        assert points.is_finite(lift.preconditioner(y, gradient, 1.0)(noise(y, 2)))
    assert not points.is_finite(lift.down(points.scale(np.nan, y)))


@pytest.mark.parametrize("manifold", LIFTED[:-1], ids=repr)
def test_a_batch_is_treated_as_its_members_are(manifold):
    one, power = manifold._lift(), m.Power(manifold, 3)
    lift, x = power._lift(), power.random_point(0)
    y = lift.up(x)
    g, v = noise(y, 1), noise(y, 2)
    members = zip(*(points.unstack(item, 3, "item") for item in (y, g, v)), strict=True)
    expected = points.stack([one.preconditioner(a, b, 0.5)(c) for a, b, c in members])
    assert distance(lift.preconditioner(y, g, 0.5)(v), expected) < 1e-10
    assert lift.room(x) == pytest.approx(min(map(one.room, points.unstack(x, 3, "x"))))


def test_no_lift_without_an_edge_or_for_another_geometry():
    class Other(m.Positive):
        def retraction(self, x, u):
            return x * np.exp(u / x)

    assert m.Product(m.Sphere(2), m.Power(Other(2), 2))._lift() is None


def test_mirrors_flip_one_orthogonal_factor_at_a_time():
    manifold = m.Product(m.Power(m.Stiefel(3, 3), 2), m.Stiefel(3, 2), m.SpecialOrthogonal(2))
    x = manifold.random_point(0)
    signs = [np.linalg.det(other[0]) * np.linalg.det(x[0]) for other in manifold._mirrors(x)]
    np.testing.assert_allclose(signs, [[-1, 1], [1, -1]])
    assert manifold._equivalent(x, np.random.default_rng(0)) is x
