"""The paper's guarantees and figures, through minimize."""

import numpy as np
import pytest
from manifold_support import (
    D100,
    MANIFOLDS,
    Stretching,
    distance_cost,
    flat,
    name_of,
    rayleigh,
    rayleigh_gradient,
    start_near,
)
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der
from support import assert_invariants

import rcg
from rcg import manifolds as m
from rcg._solver.beta import RULE_NAMES

SEARCHES = ["weak-wolfe", "strong-wolfe"]


@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
@pytest.mark.parametrize(
    "options", [{"preconditioner": None}, {"restart": False, "gtol": 1e-7}, {"textbook": True}]
)
def test_converges_with_the_invariants_on_every_manifold(manifold, options):
    fun, jac = distance_cost(manifold)
    result = rcg.minimize(fun, start_near(manifold), manifold, jac=jac, history=True, **options)
    assert result.success
    assert result.fun == fun(result.x) < 1e-8
    history = result.history
    assert_invariants({name: rows[history["grad_norm"] > 1e-12] for name, rows in history.items()})


@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
def test_finite_differences_on_every_manifold(manifold):
    fun, jac = distance_cost(manifold)
    x0 = start_near(manifold)
    exact, rough = (rcg.minimize(fun, x0, manifold, jac=j, maxiter=0) for j in (jac, None))
    assert_allclose(flat(rough.jac), flat(exact.jac), atol=1e-7)
    # With a minimum of 0, f could keep falling long after x is as good as differences allow.
    result = rcg.minimize(lambda x: 1 + fun(x), x0, manifold)
    assert result.success
    assert fun(result.x) < 1e-12


@pytest.mark.parametrize("textbook", [False, True])
def test_the_transport_is_scaled_where_it_stretches(textbook):
    weights = np.array([1.0, 3, 10, 30])
    result = rcg.minimize(
        lambda x: weights @ x**2,
        [40, -30, 20, 10],
        Stretching(4),
        jac=lambda x: 2 * weights * x,
        restart=False,
        textbook=textbook,
        gtol=1e-6,
        history=True,
    )
    assert result.success
    assert result.history["transport_scale"].min() < 0.5
    assert_invariants(result.history)


@pytest.mark.parametrize(
    ("beta", "nit", "nfev"), [("dai-yuan", 90, 288), ("fletcher-reeves", 91, 293)]
)
def test_the_papers_counts(beta, nit, nfev):
    result = rcg.minimize(
        rayleigh,
        np.ones(100),
        m.Sphere(100),
        jac=rayleigh_gradient,
        textbook=True,
        line_search="strong-wolfe",
        beta=beta,
    )
    assert (result.nit, result.nfev) == (nit, nfev)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("beta", RULE_NAMES)
def test_every_rule_with_either_search(beta, search):
    result = rcg.minimize(
        rayleigh, None, m.Sphere(100), jac=rayleigh_gradient, beta=beta, line_search=search
    )
    assert result.success
    assert_allclose(abs(result.x), np.eye(100)[0], atol=1e-7)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(("c1", "c2"), [(1e-4, 0.1), (0.3, 0.4), (1e-4, 0.01), (0.6, 0.9)])
def test_every_step_of_a_run_meets_the_wolfe_conditions(search, c1, c2):
    path = [np.array([-1.2, 1, -1.2, 1])]
    history = rcg.minimize(
        rosen,
        path[0],
        m.Euclidean(4),
        jac=rosen_der,
        line_search=search,
        c1=c1,
        c2=c2,
        gtol=1e-3,
        callback=path.append,
        history=True,
    ).history
    steps, slopes = history["step"][1:], history["slope"][:-1]
    assert np.all(np.diff(history["fun"]) <= c1 * steps * slopes + 1e-12)
    ends = np.sum([rosen_der(x) for x in path[1:]] * np.diff(path, axis=0), axis=1) / steps
    assert np.all(ends >= 1.000001 * c2 * slopes)
    assert search == "weak-wolfe" or np.all(ends <= -1.000001 * c2 * slopes)


@pytest.mark.parametrize("both", [False, True])
def test_counts_are_calls_and_no_point_is_evaluated_twice(both):
    costs, gradients = [], []

    def jac(x):
        gradients.append(x.tobytes())
        return rayleigh_gradient(x)

    def fun(x):
        costs.append(x.tobytes())
        return (rayleigh(x), jac(x)) if both else rayleigh(x)

    result = rcg.minimize(fun, None, m.Sphere(100), jac=both or jac)
    assert result.nfev == len(costs) == len(set(costs))
    assert result.njev == len(gradients) == len(set(gradients))


def test_a_preconditioner_saves_iterations():
    d = np.geomspace(1, 1e5, 100)
    problem = {"fun": lambda x: x @ (d * x), "x0": None, "manifold": m.Sphere(100), "gtol": 1e-6}
    plain = rcg.minimize(**problem, jac=lambda x: 2 * d * x)
    helped = rcg.minimize(**problem, jac=lambda x: 2 * d * x, preconditioner=lambda x, v: v / d)
    assert helped.fun == pytest.approx(1)
    assert helped.nit < plain.nit / 10


def test_a_preconditioner_that_is_not_positive_is_named():
    with pytest.warns(rcg.ConvergenceWarning, match="preconditioner"):
        result = rcg.minimize(rayleigh, None, m.Sphere(5), preconditioner=lambda x, v: -v)
    assert not result.success


def test_a_riemannian_gradient_is_not_converted_again():
    C = np.diag([1.0, 2, 4])
    result = rcg.minimize(
        lambda X, C: np.vdot(C, X) - np.linalg.slogdet(X)[1],
        3 * np.eye(3),
        m.PositiveDefinite(3),
        args=(C,),
        jac=lambda X, C: X @ C @ X - X,
        riemannian_jac=True,
        history=True,
    )
    assert result.history["grad_norm"][0] == pytest.approx(np.linalg.norm([2, 5, 11]))
    assert_allclose(result.x, np.linalg.inv(C), atol=1e-8)


def test_limits_and_callbacks_end_at_a_true_iterate():
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result)
        if intermediate_result.nit == 3:
            raise StopIteration

    problem = (rayleigh, np.ones(100), m.Sphere(100))
    stopped = rcg.minimize(*problem, jac=rayleigh_gradient, callback=callback)
    limited = rcg.minimize(*problem, jac=rayleigh_gradient, maxiter=3)
    assert (stopped.status, limited.status, stopped.nit, limited.nit) == (99, 1, 3, 3)
    for result in (stopped, limited, seen[-1]):
        x = result.x
        assert_allclose(x, seen[-1].x)
        assert result.fun == rayleigh(x)
        assert_allclose(result.jac, 2 * (D100 - result.fun) * x, atol=1e-12)
        assert result.grad_norm == pytest.approx(np.linalg.norm(result.jac))
