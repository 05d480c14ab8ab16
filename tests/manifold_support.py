"""One example of every manifold, and costs that several test files share."""

from operator import itemgetter

import numpy as np
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose

import rcg
from rcg import _points as points
from rcg import manifolds as m

D100 = np.arange(1.0, 101)


def gaussian_like(point, rng):
    return points.map_leaves(lambda a: points.gaussian(a.shape, np.iscomplexobj(a), rng), point)


class OwnSphere(m.Manifold):
    """The least that a user must write."""

    def projection(self, x, v):
        return v - np.vdot(x, v).real * x

    def retraction(self, x, u):
        return (x + u) / np.linalg.norm(x + u)


class OwnCircle(OwnSphere):
    def random_point(self, rng=None):
        return self.retraction(np.random.default_rng(rng).standard_normal(2), 0)


class Stretching(m.Euclidean):
    """R_x(u) = x + sinh(u) lengthens every vector, so the transport must be scaled."""

    def retraction(self, x, u):
        with np.errstate(over="ignore"):
            return x + np.sinh(u)

    def differentiated_retraction(self, x, u, v):
        return np.cosh(u) * v


def weight(n, dtype=float):
    """A positive definite matrix."""
    root = points.gaussian((n, n), dtype is complex, np.random.default_rng(n))
    return np.eye(n) / 2 + root @ root.conj().T / (2 * n)


MANIFOLDS = [
    *(
        manifold
        for dtype in (float, complex)
        for manifold in (
            m.Euclidean(2, 3, dtype=dtype),
            m.Sphere(19, dtype=dtype),
            m.Sphere(2, 3, dtype=dtype),
            m.Oblique(3, 5, dtype=dtype),
            m.Stiefel(5, 3, dtype=dtype),
            m.Grassmann(5, 2, dtype=dtype),
            m.PositiveDefinite(3, dtype=dtype),
            m.Stiefel(5, 3, dtype=dtype, B=weight(5, dtype)),
            m.Grassmann(5, 2, dtype=dtype, B=sp.csr_array(weight(5, dtype))),
            m.Sphere(5, dtype=dtype, radius=2, orthogonal_to=weight(5, dtype)[:, :2]),
            m.FixedRankPSD(4, 2, dtype=dtype),
        )
    ),
    m.Stiefel(4, 1),
    m.Symmetric(3),
    m.SkewSymmetric(3),
    m.SpecialOrthogonal(3),
    m.Unitary(3),
    m.FixedRank(5, 4, 2),
    m.Positive(2, 3),
    m.Simplex(5),
    m.PoincareBall(3),
    m.Sphere(2, 3, radius=3),
    m.Elliptope(5, 3),
    m.UnitModulus(2, 3),
    m.SpecialEuclidean(3),
    m.Hyperboloid(3),
    m.DoublyStochastic(4),
    m.Power(m.SpecialEuclidean(2), 3),
    m.Product(m.Sphere(3), m.PositiveDefinite(2), m.Stiefel(3, 2, dtype=complex)),
    m.Product(m.Simplex(3), m.Product(OwnCircle(), m.FixedRank(3, 3, 1))),
    m.Power(m.SpecialOrthogonal(3), 4),
    m.Power(m.PoincareBall(2), 3),
    m.Power(m.Product(m.Sphere(3), m.Positive(2)), 3),
]


def name_of(manifold):
    return "nested" if "object at" in repr(manifold) else repr(manifold).replace(" ", "")


def flat(x):
    return np.concatenate([np.ravel(part) for part in points.leaves(x)])


def assert_on_manifold(manifold, x):
    """Check the definition of the set, with NumPy alone."""

    def equal(a, b):
        assert_allclose(a, b, rtol=0, atol=1e-12 * max(1, np.abs(b).max()))

    assert np.all(np.isfinite(flat(x)))
    keywords = manifold._keywords() if hasattr(manifold, "_keywords") else {}
    match manifold:
        case m.Product():
            for factor, part in zip(manifold._factors(), x, strict=True):
                assert_on_manifold(factor, part)
        case m.Power():
            factor, count = manifold._arguments
            for index in range(count):
                assert_on_manifold(factor, points.map_leaves(itemgetter(index), x))
        case m.Oblique():
            equal(np.linalg.norm(x, axis=0), 1)
        case m.Sphere():
            equal(np.linalg.norm(x), keywords.get("radius", 1))
            if "orthogonal_to" in keywords:
                equal(keywords["orthogonal_to"].conj().T @ x, 0)
        case OwnSphere():
            equal(np.linalg.norm(x), 1)
        case m.Elliptope():
            equal(np.linalg.norm(x, axis=1), 1)
        case m.UnitModulus():
            equal(np.abs(x), 1)
        case m.Hyperboloid():
            equal(x[0], np.hypot(1, np.linalg.norm(x[1:])))
        case m.SpecialOrthogonal():
            equal(x.T @ x, np.eye(len(x)))
            equal(np.linalg.det(x), 1)
        case m.Stiefel() | m.Grassmann() | m.Unitary():
            equal(x.conj().T @ (keywords.get("B", np.eye(len(x))) @ x), np.eye(x.shape[1]))
        case m.PositiveDefinite():
            equal(x, x.conj().T)
            assert np.linalg.eigvalsh(x)[0] > 0
        case m.Symmetric():
            equal(x, x.T)
        case m.SkewSymmetric():
            equal(x, -x.T)
        case m.FixedRank():
            assert np.linalg.matrix_rank(x[0] @ x[1].T) == x[0].shape[1]
        case m.Simplex():
            assert x.min() > 0
            equal(x.sum(), 1)
        case m.DoublyStochastic():
            assert x.min() > 0
            equal(np.r_[x.sum(0), x.sum(1)], 1)
        case m.Positive():
            assert x.min() > 0
        case m.PoincareBall():
            assert np.linalg.norm(x) < 1
        case _:
            assert type(manifold) in (m.Euclidean, m.FixedRankPSD)


def distance_cost(manifold, seed=1):
    """Return a weighted squared distance to a random point, with minimum 0, and its gradient."""
    target = manifold.random_point(seed)
    rng = np.random.default_rng(seed)
    if isinstance(manifold, m.Grassmann):
        weights = np.diag(rng.uniform(1, 4, len(target)))
        away = np.eye(len(target)) - target @ np.linalg.pinv(target)
        form = away @ weights @ away
        return lambda x: np.vdot(x, form @ x).real, lambda x: 2 * form @ x
    weights = points.map_leaves(lambda part: rng.uniform(1, 2, part.shape), target)

    def jac(x):
        return points.map_leaves(lambda w, a, b: 2 * w * (a - b), weights, x, target)

    def fun(x):
        terms = points.map_leaves(lambda w, a, b: np.vdot(a - b, w * (a - b)), weights, x, target)
        return float(sum(points.leaves(terms)).real)

    return fun, jac


def start_near(manifold, seed=1):
    target = manifold.random_point(seed)
    return manifold.retraction(target, points.scale(0.7, manifold.random_tangent_vector(target, 5)))


def rayleigh(x):
    return x @ (D100[: len(x)] * x)


def rayleigh_gradient(x):
    return 2 * D100[: len(x)] * x


def through_scipy(fun, x0, manifold, jac=None, callback=None, **options):
    """Call rcg through SciPy with the signature of rcg.minimize, for vector points or flat x0."""
    shape = np.shape(x0)
    result = scipy.optimize.minimize(
        lambda x: fun(x.reshape(shape)),
        np.ravel(x0),
        jac=(lambda x: jac(x.reshape(shape))) if callable(jac) else jac,
        method=rcg.scipy_method,
        callback=callback,
        options={"manifold": manifold, **options},
    )
    result.x = result.x.reshape(shape)
    return result
