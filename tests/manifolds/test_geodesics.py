"""dist, exp and log: the contract of every manifold that has them, then closed forms."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.linalg
from manifold_support import MANIFOLDS, OwnCircle, assert_on_manifold, flat, name_of, weight
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from rcg import _points as points
from rcg import manifolds as m

EXAMPLES = [
    *MANIFOLDS,
    m.Stiefel(3, 3, B=weight(3)),
    m.Stiefel(3, 1, dtype=complex, B=weight(3, complex)),
    m.Grassmann(5, 4),
    m.SpecialOrthogonal(6),
]


def closed_forms(manifold):
    if isinstance(manifold, m.Product | m.Power):
        return set.intersection(*map(closed_forms, manifold._factors()))
    if isinstance(manifold, m.FixedRank | m.DoublyStochastic | OwnCircle):
        return set()
    is_tall = isinstance(manifold, m.Stiefel) and 1 < manifold._shape[1] < manifold._shape[0]
    return {"exp"} if is_tall or isinstance(manifold, m.Elliptope) else {"dist", "exp", "log"}


def each_with(method):
    chosen = [manifold for manifold in EXAMPLES if method in closed_forms(manifold)]
    return pytest.mark.parametrize("manifold", chosen, ids=name_of)


def sample(manifold):
    rng = np.random.default_rng(3)
    x = manifold.random_point(rng)
    return x, manifold.random_tangent_vector(x, rng), manifold.random_point(rng)


def assert_close(a, b, atol=1e-12):
    assert_allclose(flat(a), flat(b), rtol=0, atol=atol)


def path_length(manifold, path):
    """Sum the chords of a fine path, each in the mean of the metrics at its ends."""
    total = 0
    for a, b in pairwise(path):
        chord = points.add(b, -1, a)
        total += sum(manifold.norm(end, manifold.projection(end, chord)) for end in (a, b)) / 2
    return total


def test_what_has_no_closed_form_says_so():
    for manifold in EXAMPLES:
        x = manifold.random_point(0)
        for method in {"dist", "exp", "log"} - closed_forms(manifold):
            with pytest.raises(NotImplementedError, match=method):
                getattr(manifold, method)(x, points.scale(0, x) if method == "exp" else x)


@each_with("exp")
def test_exp_leaves_as_the_retraction_does_and_keeps_unit_speed(manifold):
    x, u, _ = sample(manifold)
    assert_close(manifold.exp(x, points.scale(0, u)), x)
    step = points.scale(1e-6, u)
    assert_close(manifold.exp(x, step), manifold.retraction(x, step), 1e-10)
    for time in (0.3, 1.7):
        path = [manifold.exp(x, points.scale(time + t, u)) for t in (0, 1e-6)]
        assert_on_manifold(manifold, path[0])
        assert path_length(manifold, path) == pytest.approx(1e-6, rel=1e-5)


@each_with("exp")
def test_a_geodesic_is_shorter_than_the_paths_beside_it(manifold):
    x, u, _ = sample(manifold)
    times, aside = np.linspace(0, 1, 9), manifold.random_tangent_vector(x, 7)
    geodesic = [manifold.exp(x, points.scale(0.2 * t, u)) for t in times]
    lengths = []
    for size in (0, 1e-3, -1e-3):
        path = [
            manifold.retraction(y, manifold.projection(y, points.scale(size * t * (1 - t), aside)))
            for y, t in zip(geodesic, times, strict=True)
        ]
        lengths.append(path_length(manifold, path))
    assert lengths[0] < min(lengths[1:])


@each_with("log")
@pytest.mark.parametrize("length", [0.3, 1e-8, 1e-12])
def test_log_undoes_exp_to_the_rounding_of_the_points(manifold, length):
    x, u, _ = sample(manifold)
    u = points.scale(length, u)
    y = manifold.exp(x, u)
    assert_close(manifold.log(x, y), u, 2e-14)
    assert manifold.dist(x, y) == pytest.approx(length, rel=0, abs=2e-14)


@each_with("log")
def test_far_points(manifold):
    x, u, y = sample(manifold)
    if np.isinf(manifold.dist(x, y)):
        y = -y
    before = flat((x, u, y))
    way, distance = manifold.log(x, y), manifold.dist(x, y)
    assert type(distance) is float
    assert_close(manifold.projection(x, way), way)
    assert manifold.norm(x, way) == pytest.approx(distance, rel=1e-12)
    assert manifold.dist(y, x) == pytest.approx(distance, rel=1e-12)
    assert manifold.dist(manifold.exp(x, way), y) < 1e-12
    assert manifold.dist(x, x) < 1e-14
    between = manifold.exp(x, u)
    assert distance <= manifold.dist(x, between) + manifold.dist(between, y) + 1e-12
    assert_array_equal(flat((x, u, y)), before)


@each_with("exp")
def test_a_power_acts_on_each_factor(manifold):
    power = m.Power(manifold, 3)
    x, u, _ = sample(power)
    y = power.exp(x, u)
    xs, us, ys = (points.unstack(each, 3, "x") for each in (x, u, y))
    assert_close(y, points.stack(list(map(manifold.exp, xs, us))))
    if "log" in closed_forms(manifold):
        assert_close(power.log(x, y), points.stack(list(map(manifold.log, xs, ys))))
        assert power.dist(x, y) == pytest.approx(np.linalg.norm(list(map(manifold.dist, xs, ys))))


@each_with("log")
def test_arguments_are_checked(manifold):
    x, u, y = sample(manifold)
    for method, other in [(manifold.dist, y), (manifold.exp, u), (manifold.log, y)]:
        for spoil, words in [(lambda a: a[:-1], "shape"), (lambda a: a * np.nan, "NaN")]:
            with pytest.raises(ValueError, match=words):
                method(points.map_leaves(spoil, x), other)
            with pytest.raises(ValueError, match=words):
                method(x, points.map_leaves(spoil, other))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: m.Sphere(2).dist([1, 0], [1, 1]), "y is not a point"),
        (lambda: m.PositiveDefinite(2).log(np.eye(2), -np.eye(2)), "y is not positive definite"),
        (lambda: m.Sphere(2).exp([1, 0], [1, 1]), "u is not tangent"),
        (lambda: m.Positive(1).exp([1], [1e3]), "too long"),
        (lambda: m.PoincareBall(1).exp([0], [1e3]), "too long"),
        (lambda: m.PositiveDefinite(1).exp([[1]], [[-1e3]]), "too long"),
    ],
)
def test_what_is_off_the_manifold_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    ("manifold", "x", "y", "distance"),
    [
        (m.Euclidean(2), [0, 0], [3e200, 4e200], 5e200),
        (m.Sphere(2), [1, 0], [1, 1e-200], 1e-200),
        (m.Sphere(2), [1, 0], [-1, 1e-9], np.pi - 1e-9),
        (m.Sphere(2, radius=2), [2, 0], [-2, 0], 2 * np.pi),
        (m.Sphere(3, orthogonal_to=[0, 0, 1]), [0.6, 0.8, 0], [-0.6, -0.8, 0], np.pi),
        (m.UnitModulus(2), [1, 1j], [-1, 1], np.pi * 1.25**0.5),
        (m.Stiefel(2, 1, B=np.diag([4, 1])), [[0.5], [0]], [[-0.5], [0]], np.pi),
        (m.Grassmann(4, 2), np.eye(4)[:, :2], np.eye(4)[:, 2:], np.pi / 2**0.5),
        (m.SpecialOrthogonal(4), np.eye(4), -np.eye(4), 2 * np.pi),
        (m.Unitary(2), np.eye(2), np.diag([-1, 1j]), np.pi * 1.25**0.5),
        (
            m.SpecialEuclidean(2),
            (np.eye(2), [0, 0]),
            (-np.eye(2), [1, 0]),
            (2 * np.pi**2 + 1) ** 0.5,
        ),
        (m.Simplex(2), [0.5, 0.5], [0.75, 0.25], np.pi / 6),
        (m.Positive(1), [1e-100], [1e100], 200 * np.log(10)),
        (m.PositiveDefinite(2), np.eye(2), np.diag([1e-20, 1]), 20 * np.log(10)),
        (m.PoincareBall(2), [0.5, 0], [-0.5, 0], 2 * np.log(3)),
        (m.Hyperboloid(1), [1, 0], [np.cosh(3), np.sinh(3)], 3),
        (m.FixedRankPSD(3, 3), np.diag([1, 0, 0]), np.diag([-2, 0, 2]), 5**0.5),
    ],
    ids=lambda each: name_of(each) if isinstance(each, m.Manifold) else "",
)
def test_known_distances_and_the_cut_locus(manifold, x, y, distance):
    assert manifold.dist(x, y) == pytest.approx(distance, rel=1e-13, abs=0)
    if distance < 1e100:
        assert manifold.dist(manifold.exp(x, manifold.log(x, y)), y) < 1e-12


@pytest.mark.parametrize("short", [1, 0.4, 1e-4, 1e-8, 1e-13, 0])
def test_rotations_by_nearly_a_half_turn(short):
    rotations = m.Power(m.SpecialOrthogonal(3), 20)
    axes = m.Power(m.Sphere(3), 20).random_point(0)
    x = rotations.random_point(1)
    y = x @ Rotation.from_rotvec((np.pi - short) * axes).as_matrix()
    assert rotations.dist(x, y) == pytest.approx((np.pi - short) * 40**0.5, rel=1e-14)
    assert_close(rotations.exp(x, rotations.log(x, y)), y, 1e-13)


@pytest.mark.parametrize(
    ("manifold", "x", "y"),
    [(m.Sphere(1), [1], [-1]), (m.Stiefel(2, 2), np.eye(2), np.diag([1, -1]))],
)
def test_separate_components(manifold, x, y):
    assert manifold.dist(x, y) == np.inf
    with pytest.raises(ValueError, match="separate components"):
        manifold.log(x, y)


def test_nearby_points_far_out_on_the_hyperboloid():
    x, y = ([np.cosh(t), 0.6 * np.sinh(t), 0.8 * np.sinh(t)] for t in (12, 12.0001))
    assert m.Hyperboloid(2).dist(x, y) == pytest.approx(1e-4, rel=1e-5)


def test_factors_have_the_distance_of_bures_and_wasserstein():
    x, y = np.random.default_rng(0).standard_normal((2, 4, 4))
    root = scipy.linalg.sqrtm(x @ x.T)
    square = np.trace(x @ x.T + y @ y.T - 2 * scipy.linalg.sqrtm(root @ y @ y.T @ root)).real
    assert m.FixedRankPSD(4, 4).dist(x, y) ** 2 == pytest.approx(square)


@pytest.mark.parametrize("shape", [(7, 3), (4, 3)])
def test_stiefel_geodesics_solve_their_equation(shape):
    """Y″ + Y·Y′ᴴBY′ = 0, as in Edelman, Arias and Smith."""
    B = weight(shape[0], complex)
    manifold = m.Stiefel(*shape, dtype=complex, B=B)
    x, u, _ = sample(manifold)
    behind, y, ahead = (manifold.exp(x, (20 + t) * u) for t in (-1e-3, 0, 1e-3))
    velocity = (ahead - behind) / 2e-3
    assert_close((ahead - 2 * y + behind) / 1e-6, -y @ velocity.conj().T @ B @ velocity, 1e-5)


@pytest.mark.parametrize(
    ("ours", "name", "sizes"),
    [
        (m.Sphere(4), "Sphere", (4,)),
        (m.Oblique(3, 4), "Oblique", (3, 4)),
        (m.Stiefel(5, 2), "Stiefel", (5, 2)),
        (m.Grassmann(5, 2), "Grassmann", (5, 2)),
        (m.PositiveDefinite(3), "SymmetricPositiveDefinite", (3,)),
        (m.Positive(3, 2), "Positive", (3, 2)),
        (m.PoincareBall(3), "PoincareBall", (3,)),
    ],
)
def test_geodesics_agree_with_pymanopt(ours, name, sizes):
    theirs = getattr(pytest.importorskip("pymanopt", "2.2").manifolds, name)(*sizes)
    x, u, y = sample(ours)
    if name == "Grassmann":  # the bases may differ
        assert ours.dist(ours.exp(x, u), theirs.exp(x, u)) < 1e-12
    else:
        assert_close(ours.exp(x, u), theirs.exp(x, u))
    if name != "Stiefel":
        assert_close(ours.log(x, y), theirs.log(x, y))
        assert ours.dist(x, y) == pytest.approx(theirs.dist(x, y))


@pytest.mark.parametrize("method", ["inner_product", "projection"])
@pytest.mark.parametrize("base", [m.Sphere(3), m.SpecialEuclidean(2)], ids=repr)
def test_a_subclass_with_another_metric_or_tangent_space_has_none(base, method):
    changed = type("Changed", (type(base),), {method: lambda *_: None})(*base._arguments)
    x = base.random_point(0)
    for manifold, point in [(changed, x), (m.Power(changed, 1), points.stack([x]))]:
        for name in ("dist", "exp", "log"):
            with pytest.raises(NotImplementedError, match=f"Changed replaces {method}"):
                getattr(manifold, name)(point, point)


def test_a_subclass_may_retract_by_exp_and_a_product_uses_a_factors_own_methods():
    class Exact(m.Sphere):
        def retraction(self, x, u):
            return self.exp(x, u)

    class Circle(OwnCircle):
        def dist(self, x, y):
            return 1.0

    assert_close(Exact(2).retraction([1, 0], [0, np.pi / 2]), np.array([0, 1]))
    both = m.Product(m.Power(Circle(), 5), m.Euclidean(1))
    assert both.dist((np.ones((5, 2)), [0]), (np.ones((5, 2)), [2])) == pytest.approx(3)
