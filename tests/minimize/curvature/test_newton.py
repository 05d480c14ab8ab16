"""preconditioner="newton", and the Hessians that it takes."""

import signal
import time

import numpy as np
import pytest
import scipy.optimize
from hessian_support import hessp_of_quadratic, rayleigh_quotient
from manifold_support import MANIFOLDS, assert_on_manifold, distance_cost, name_of, start_near
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

import rcg
from rcg import manifolds as m

D = np.arange(1.0, 31)


def on_sphere(x0=None, **keywords):
    return rcg.minimize(x0=x0, manifold=m.Sphere(30), **rayleigh_quotient(D), **keywords)


def right(x, v):
    return 2 * D * v


@pytest.mark.parametrize("is_given", [True, False])
@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
def test_every_manifold_in_few_steps_that_all_descend(manifold, is_given):
    fun, jac = distance_cost(manifold)
    hessp = hessp_of_quadratic(jac) if is_given else None
    result = rcg.minimize(
        fun, start_near(manifold), manifold, jac=jac, hessp=hessp, preconditioner="newton",
        gtol=1e-7, history=True,
    )  # fmt: skip
    assert result.success
    assert result.fun < 1e-11
    assert result.nit <= 15
    assert (result.nhev > 0) == is_given
    assert (result.history["slope"][:-1] < 0).all()
    assert_on_manifold(manifold, result.x)


@pytest.mark.parametrize("hessp", [right, None])
@pytest.mark.parametrize("line_search", ["weak", "strong"])
def test_superlinear_convergence_by_unit_steps(hessp, line_search):
    history = on_sphere(
        hessp=hessp, preconditioner="newton", line_search=line_search, gtol=1e-11, history=True
    ).history
    norms = history["grad_norm"]
    assert np.count_nonzero((norms > 1e-11) & (norms < 1e-2)) <= 4
    assert (norms[1:] / norms[:-1]).min() < 1e-3
    assert (history["step"][-3:] == 1).all()


def test_negative_curvature_leads_away_from_a_maximum():
    result = on_sphere(np.eye(30)[-1] + 1e-6, hessp=right, escape_saddles=False)
    assert result.fun == pytest.approx(1, abs=1e-12)
    assert result.nit < 20


def test_a_minimum_on_the_edge():
    target, calls = np.array([0.9, 0.5, -0.2, -1.0]), []

    def hessp(x, v, weight):
        calls.append(x.min())
        return 2 * weight * v

    result = rcg.minimize(
        lambda x, weight: weight * np.sum((x - target) ** 2), None, m.Positive(4), args=3.0,
        jac=lambda x, weight: 2 * weight * (x - target), hessp=hessp,
    )  # fmt: skip
    assert result.success
    assert_allclose(result.x, np.maximum(target, 0), atol=1e-8)
    assert result.nhev == len(calls) > 0


def test_which_choices_use_hessp():
    assert on_sphere(hessp=right).nhev == on_sphere(hessp=right, preconditioner="newton").nhev > 0
    for keywords in ({"preconditioner": None}, {"preconditioner": "lbfgs"}, {"beta": "pr"}):
        assert on_sphere(hessp=right, **keywords).nhev == 0


def test_a_callable_preconditions_the_solves():
    d = np.logspace(0, 6, 50)
    result = rcg.minimize(
        lambda x: x @ (d * x), np.ones(50), m.Euclidean(50), jac=lambda x: 2 * d * x,
        hessp=lambda x, v: 2 * d * v, preconditioner=lambda x, v: v / d, gtol=1e-6,
    )  # fmt: skip
    assert result.success
    assert result.nhev == result.nit <= 3


def test_a_riemannian_gradient_goes_with_a_riemannian_hessian():
    arguments = rayleigh_quotient(D)["fun"], lambda x: 2 * (D - x @ (D * x)) * x
    keywords = {"hessp": lambda x, v: 2 * (D - x @ (D * x)) * v, "riemannian_jac": True}
    assert rcg.check_gradient(*arguments, m.Sphere(30), **keywords)
    result = rcg.minimize(arguments[0], None, m.Sphere(30), jac=arguments[1], **keywords)
    assert result.success
    assert result.nit < 20


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
@pytest.mark.parametrize("factor", [0, -1, 1e-9, 1e9, np.nan, np.inf, np.sin(D)], ids=np.max)
def test_a_wrong_hessian_costs_only_time(factor):
    result = on_sphere(hessp=lambda x, v: factor * (v + 1e-300))
    assert result.success
    assert result.fun == pytest.approx(1, abs=1e-12)


def test_faults_of_hessp_are_named_or_passed_on():
    with pytest.raises(ValueError, match=r"hessp.*shape"):
        on_sphere(hessp=lambda x, v: v[1:])
    with pytest.raises(TypeError, match="hessp must be callable"):
        on_sphere(hessp=np.eye(30))
    with pytest.raises(ZeroDivisionError):
        on_sphere(hessp=lambda x, v: 1 // 0)


def test_hessp_may_overwrite_its_arguments():
    def hessp(x, v):
        product = right(x, v)
        x[:] = v[:] = np.nan
        return product

    assert on_sphere(hessp=hessp).nhev == on_sphere(hessp=right).nhev


def test_limits_and_signals_end_a_solve(ctrl_c):
    near = np.eye(30)[0] + 1e-3 / D**2
    assert on_sphere(near, hessp=right, maxiter=1).nhev > 1
    result = on_sphere(near, hessp=lambda x, v: time.sleep(0.06) or right(x, v), maxtime=0.05)
    assert result.status == rcg.Status.MAX_TIME
    assert result.nhev <= 1
    with pytest.raises(KeyboardInterrupt):
        on_sphere(hessp=lambda x, v: signal.raise_signal(signal.SIGINT))


def through_scipy(fun=rosen, **keywords):
    options = {"manifold": m.Euclidean(2, 3), **keywords.pop("options", {})}
    return scipy.optimize.minimize(
        fun, np.zeros(6), method=rcg.scipy_method, options=options, **keywords
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {"hessp": rosen_hess_prod},
        {"hess": rosen_hess},
        {"hess": lambda x: csr_array(rosen_hess(x))},
        {"hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"hess": "2-point"},
        {"hess": scipy.optimize.BFGS()},
    ],
)
def test_the_hessians_of_scipy(keywords):
    result = through_scipy(jac=rosen_der, **keywords)
    assert_allclose(result.x, 1, rtol=1e-7)
    assert (result.nhev > 0) == callable(*keywords.values())


def test_scipy_with_a_library_and_with_faults():
    with pytest.raises(ValueError, match="hess must have shape"):
        through_scipy(jac=rosen_der, hess=lambda x: np.eye(5))
    with pytest.raises(TypeError, match="hess must be callable"):
        through_scipy(jac=rosen_der, hess=np.eye(6))
    pytest.importorskip("autograd")
    options = {"autodiff": "autograd", "preconditioner": "newton"}
    result = through_scipy(lambda x: ((x - 1) ** 2 + (x - 1) ** 4).sum(), options=options)
    assert_allclose(result.x, 1, rtol=1e-8)
    assert result.nhev > 0
