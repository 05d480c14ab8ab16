"""check_minimum, and the test of a Hessian in check_gradient."""

import pickle

import numpy as np
import pytest
from hessian_support import hessp_of_quadratic, rayleigh_quotient
from manifold_support import MANIFOLDS, distance_cost, name_of
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m


@pytest.mark.parametrize("is_given", [True, False])
@pytest.mark.parametrize(("n", "j"), [(6, 0), (6, 1), (6, 5), (150, 0), (150, 1), (150, 70)])
def test_the_curvature_at_each_eigenvector(n, j, is_given):
    d = np.arange(1.0, n + 1) ** 1.2
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
    A = basis * d @ basis.T
    hessp = (lambda x, v: 2 * A @ v) if is_given else None
    verdict = rcg.check_minimum(
        lambda x: x @ A @ x, lambda x: 2 * A @ x, m.Sphere(n), basis[:, j], hessp=hessp
    )
    other = 0 if j else 1
    assert verdict.ok == bool(verdict) == (j == 0)
    assert verdict.curvature == pytest.approx(2 * (d[other] - d[j]), rel=1e-6)
    assert abs(verdict.direction @ basis[:, other]) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("n", [4, 120])
def test_the_curvature_is_in_the_metric_of_the_manifold(n):
    t = np.linspace(0.5, 2, n)  # with x = exp(s), Σ(x − t·log x) has the Hessian diag(x) in s
    fun, jac = lambda x: np.sum(x - t * np.log(x)), lambda x: 1 - t / x
    verdict = rcg.check_minimum(fun, jac, m.Positive(n), t)
    assert verdict.ok
    assert verdict.curvature == pytest.approx(0.5, rel=1e-6)
    assert_allclose(abs(verdict.direction), 0.5 * np.eye(n)[0], atol=1e-4)
    verdict = rcg.check_minimum(fun, jac, m.Positive(n), 3 * t)
    assert "not stationary" in verdict.message
    assert verdict.curvature == pytest.approx(1.5, rel=1e-6)


@pytest.mark.parametrize("n", [5, 60])
def test_moves_that_leave_the_point_as_it_is_do_not_count(n):
    d = np.arange(1.0, n + 1)[:, None]
    verdict = rcg.check_minimum(**rayleigh_quotient(d), manifold=m.Grassmann(n, 2), x=np.eye(n, 2))
    assert verdict.curvature == pytest.approx(2, rel=1e-6)
    verdict = rcg.check_minimum(**rayleigh_quotient(d), manifold=m.Stiefel(n, 2), x=np.eye(n, 2))
    assert verdict.ok
    assert verdict.curvature == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
def test_both_checks_on_every_manifold(manifold):
    fun, jac = distance_cost(manifold)
    hessp = hessp_of_quadratic(jac)
    assert "Hessian agrees" in rcg.check_gradient(fun, jac, manifold, hessp=hessp).message
    verdict = rcg.check_minimum(fun, jac, manifold, manifold.random_point(1), hessp=hessp)
    assert "strict local minimum" in verdict.message
    assert manifold.norm(manifold.random_point(1), verdict.direction) == pytest.approx(1)


@pytest.mark.parametrize(
    ("hessp", "words"),
    [
        (lambda x, v: np.arange(1.0, 6) * v, "multiply it by 2."),
        (lambda x, v: 100 * v, "The Hessian is wrong:"),
        (lambda x, v: 0 * v, "The Hessian is wrong:"),
        (lambda x, v: np.nan * v, "not finite"),
    ],
)
def test_a_wrong_hessian_fails_both_checks(hessp, words):
    problem = {**rayleigh_quotient(np.arange(1.0, 6)), "manifold": m.Sphere(5), "hessp": hessp}
    for verdict in rcg.check_gradient(**problem), rcg.check_minimum(**problem, x=np.eye(5)[2]):
        assert not verdict.ok
        assert words in verdict.message


def test_a_hessian_that_is_wrong_only_in_a_soft_direction():
    d = np.array([1e7, 1e6, 1e3, -1])
    problem = {**rayleigh_quotient(d), "manifold": m.Euclidean(4), "x": np.zeros(4)}
    assert rcg.check_minimum(**problem).curvature == pytest.approx(-2, rel=1e-5)
    assert "wrong" in rcg.check_minimum(**problem, hessp=lambda x, v: 2 * abs(d) * v).message


def test_degenerate_cases():
    constant = rayleigh_quotient(np.ones(4))
    assert rcg.check_minimum(**constant, manifold=m.Sphere(4), x=np.ones(4))
    assert rcg.check_minimum(lambda x: x[0], None, m.Sphere(1), [1.0]).curvature == np.inf
    assert not rcg.check_minimum(lambda x: np.nan, None, m.Sphere(2), [1.0, 0])
    assert not rcg.check_minimum(np.sum, np.ones_like, m.Euclidean(2), [1.0, 0])
    with pytest.raises(ValueError, match="x is needed"):
        rcg.check_minimum(**constant, manifold=m.Sphere(4), x=None)


def test_awkward_costs_in_a_large_space():
    space, origin = m.Euclidean(120), np.zeros(120)
    verdict = rcg.check_minimum(lambda x: -x @ x, lambda x: -2 * x, space, origin)
    assert verdict.curvature == pytest.approx(-2)
    verdict = rcg.check_minimum(
        lambda x: x @ x, lambda x: 2 * x + abs(x).max() * np.sign(x), space, origin
    )
    assert "cannot be measured" in verdict.message


def test_a_verdict_can_be_stored():
    verdict = rcg.check_minimum(lambda x: x[0], None, m.Sphere(3), [-1.0, 0, 0])
    assert verdict.curvature == pytest.approx(1, rel=1e-4)
    assert pickle.loads(pickle.dumps(verdict)) == verdict
