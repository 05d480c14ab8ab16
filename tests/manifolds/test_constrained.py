"""Weighted frames, spheres, Gram factors, poses, doubly stochastic matrices and the hyperboloid."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from manifold_support import assert_on_manifold, flat, gaussian_like, weight
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import aslinearoperator

import rcg
from rcg import manifolds as m
from rcg.manifolds import _weight


def solve(fun, jac, manifold, x0=None):
    result = rcg.minimize(fun, x0, manifold, jac=jac)
    assert result.success, result.message
    assert_on_manifold(manifold, result.x)
    return result


def lowest_trace(A, manifold):
    return solve(lambda X: np.vdot(X, A @ X).real, lambda X: 2 * A @ X, manifold)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("form", [np.asfortranarray, sp.csc_matrix, aslinearoperator, "large"])
def test_weighted_frames_solve_a_pencil(form, dtype, monkeypatch):
    if form == "large":
        monkeypatch.setattr(_weight, "LARGEST_WRITTEN_OUT", 0)
        form = aslinearoperator
    A, B = np.diag(np.arange(1.0, 9)), weight(8, dtype)
    result = lowest_trace(A, m.Grassmann(8, 3, dtype=dtype, B=form(B)))
    assert result.fun == pytest.approx(scipy.linalg.eigvalsh(A, B)[:3].sum(), rel=1e-12)


def test_the_scale_of_the_variables_does_not_slow_weighted_frames():
    A, scales = np.diag(np.arange(1.0, 13)), np.logspace(-3, 3, 12)
    plain = lowest_trace(A, m.Stiefel(12, 2, B=np.eye(12)))
    scaled = lowest_trace(A * scales**2, m.Stiefel(12, 2, B=np.diag(scales**2)))
    assert scaled.fun == pytest.approx(3, rel=1e-12)
    assert scaled.nit <= 3 * plain.nit


def test_a_product_with_the_weight_preconditions_a_cost_that_ignores_it():
    A, B = np.diag(np.arange(1.0, 9)), scipy.linalg.hilbert(8)
    options = {"jac": lambda X: 2 * A @ X, "preconditioner": lambda X, V: B @ V, "maxiter": 500}
    result = rcg.minimize(lambda X: np.vdot(X, A @ X), None, m.Grassmann(8, 2, B=B), **options)
    assert result.success
    assert result.fun == pytest.approx(np.sum(1 / scipy.linalg.eigvalsh(B, A)[-2:]), rel=1e-10)


def test_a_start_goes_to_the_nearest_weighted_frame():
    B, x = weight(5), np.random.default_rng(0).standard_normal((5, 2))
    nearest = x @ np.linalg.inv(scipy.linalg.sqrtm(x.T @ B @ x))
    assert_allclose(m.Stiefel(5, 2, B=B)._place(x, "x0"), nearest, atol=1e-13)


class UsersFrames(m.Stiefel):
    pass


def test_a_weight_is_copied_and_pickles_in_a_subclass():
    B = sp.csr_array(weight(4))
    manifold = UsersFrames(4, 2, B=B)
    B.data[:] = 0
    x = pickle.loads(pickle.dumps(manifold)).random_point(0)
    assert_allclose(x.T @ weight(4) @ x, np.eye(2), atol=1e-13)


def test_a_sphere_orthogonal_to_dependent_columns():
    U = np.eye(5)[:, [0, 1, 0, 2]] * [1, 1e-30, 2, 0]
    manifold = m.Sphere(5, radius=2, orthogonal_to=U)
    assert manifold.dim == 2
    assert lowest_trace(np.diag(np.arange(1.0, 6)), manifold).fun == pytest.approx(12)


@pytest.mark.parametrize("manifold", [m.FixedRankPSD(6, 4), m.Elliptope(6, 4)], ids=repr)
@pytest.mark.parametrize("x0", [None, np.ones((6, 4))])
def test_the_rank_may_be_too_high_or_start_too_low(manifold, x0):
    root = m.Elliptope(6, 2).random_point(1)
    T = root @ root.T
    Y = solve(lambda Y: np.sum((Y @ Y.T - T) ** 2), lambda Y: 4 * (Y @ Y.T - T) @ Y, manifold, x0).x
    assert_allclose(Y @ Y.T, T, atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_an_assignment_from_beside_another_permutation(seed):
    rng = np.random.default_rng(seed)
    C, x0 = rng.random((5, 5)), np.eye(5) + 10 ** rng.uniform(-60, -15, (5, 5))
    result = solve(lambda X: np.sum(C * X), lambda X: C, m.DoublyStochastic(5), x0)
    assert_allclose(result.x, np.eye(5)[linear_sum_assignment(C)[1]], atol=1e-8)


def test_entropic_transport_is_a_scaling_of_its_kernel():
    C = 10 * np.random.default_rng(0).random((6, 6))
    expected = np.exp(-C)
    for _ in range(2000):
        expected = (expected / expected.sum(0)).T
    manifold = m.DoublyStochastic(6)
    result = solve(lambda X: np.sum(X * (C + np.log(X))), lambda X: C + np.log(X), manifold)
    assert_allclose(result.x, expected, atol=1e-7)
    assert_allclose(manifold._place(np.exp(-C), "x0"), expected, atol=1e-12)


@pytest.mark.parametrize("far", [1e3, 1e9, 1e14])
def test_a_start_far_out_on_the_hyperboloid(far):
    slope = np.array([3.0, -2, -2])  # its product with x is the cosh of the distance to (3, 2, 2)
    result = solve(lambda x: slope @ x, lambda x: slope, m.Hyperboloid(2), [0, far, -far / 3])
    assert_allclose(result.x, [3, 2, 2], atol=1e-6)


def test_the_hyperboloid_has_minkowskis_metric_even_far_out():
    manifold = m.Hyperboloid(2)
    x = manifold.random_point(0)
    u, v = (manifold.random_tangent_vector(x, seed) for seed in (1, 2))
    assert manifold.inner_product(x, u, v) == pytest.approx(u[1:] @ v[1:] - u[0] * v[0])
    c, s = np.cosh(20), np.sinh(20)
    assert manifold.norm([c, 0.6 * s, 0.8 * s], [s, 0.6 * c, 0.8 * c]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("ours", "name", "sizes"),
    [
        (m.UnitModulus(5), "ComplexCircle", (5,)),
        (m.Elliptope(5, 3), "Elliptope", (5, 3)),
        (m.FixedRankPSD(5, 3), "PSDFixedRank", (5, 3)),
        (m.FixedRankPSD(5, 3, dtype=complex), "PSDFixedRankComplex", (5, 3)),
        (
            m.Sphere(5, orthogonal_to=weight(5)[:, :2]),
            "SphereSubspaceComplementIntersection",
            (weight(5)[:, :2],),
        ),
    ],
)
def test_geometry_agrees_with_pymanopt(ours, name, sizes):
    theirs = getattr(pytest.importorskip("pymanopt.manifolds"), name)(*sizes)
    x = ours.random_point(0)
    a, u = gaussian_like(x, np.random.default_rng(1)), ours.random_tangent_vector(x, 2)
    assert ours.dim == theirs.dim
    expected = theirs.projection(x, a)
    if name == "Elliptope":  # theirs leaves a part YΩ, which does not change YYᵀ
        expected = ours.projection(x, expected)
        assert_allclose(x.T @ expected, expected.T @ x, atol=1e-13)
    assert_allclose(ours.projection(x, a), expected, atol=1e-13)
    assert_allclose(ours.retraction(x, u), theirs.retraction(x, u), atol=1e-13)


def test_nested_powers_of_poses_lie_one_pose_after_another():
    manifold = m.Power(m.Power(m.SpecialEuclidean(2), 3), 2)
    R, t = x = manifold.random_point(0)
    layout = manifold._geometry(x).layout
    expected = np.concatenate([R.reshape(6, 4), t.reshape(6, 2)], axis=1).ravel()
    assert_allclose(layout.flatten(x, "x"), expected, rtol=0)
    assert_allclose(flat(layout.unflatten(expected)), flat(x), rtol=0)


@pytest.mark.parametrize("form", [np.array, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize(
    ("B", "complaint"),
    [
        (np.eye(3), "B must have shape"),
        ([[1, 2], [2, 1]], "positive definite"),
        ([[0, 1], [1, 0]], "positive definite"),
        ([[1, 1], [1, 1]], "positive definite"),
        ([[2, 1], [0, 2]], "symmetric"),
        ([[1, 0], [0, np.nan]], "finite"),
        ([[2, 1j], [-1j, 2]], "dtype=complex"),
    ],
)
def test_a_bad_weight_is_refused(form, B, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        m.Stiefel(2, 1, B=form(np.array(B)))


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: m.Sphere(3, radius=0), "radius must be positive"),
        (lambda: m.Sphere(3, radius=np.nan), "radius must be positive"),
        (lambda: m.Sphere(3, radius="2"), "real number"),
        (lambda: m.Sphere(3, orthogonal_to=np.eye(3)), "whole space"),
        (lambda: m.Sphere(3, orthogonal_to=np.ones((1, 3))), "3 rows"),
        (lambda: m.Sphere(3, 2, orthogonal_to=np.ones(3)), "vectors"),
        (lambda: m.Sphere(2, orthogonal_to=[1, 1j]), "dtype=complex"),
        (lambda: m.Sphere(2, orthogonal_to=[1, 1])._place([2, 2], "x0"), "x0 is in the span"),
        (lambda: m.Elliptope(2, 3), "at most n"),
        (lambda: m.Elliptope(2, 1)._place([[1], [0]], "x0"), "row of x0 is zero"),
        (lambda: m.UnitModulus(2)._place([1, 0], "x0"), "entry of x0 is zero"),
        (lambda: m.DoublyStochastic(2)._place(-np.eye(2), "x0"), "must be positive"),
        (lambda: m.Hyperboloid(1)._place([1e20, 1e20], "x0"), "too far out"),
    ],
)
def test_bad_input_is_refused(call, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        call()
