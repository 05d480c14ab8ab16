"""rcg.scipy_method, through the real scipy.optimize.minimize."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from manifold_support import OwnSphere, rayleigh, rayleigh_gradient
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

A = np.diag(np.arange(1.0, 6))


def solve(fun=rayleigh, x0=(1, 1, 1, 1, 1), manifold=m.Sphere(5), options=(), **keywords):  # noqa: B008
    options = {"manifold": manifold, **dict(options)}
    return scipy.optimize.minimize(fun, x0, method=rcg.scipy_method, options=options, **keywords)


@pytest.mark.parametrize("shape", [(10,), (5, 2)])
@pytest.mark.parametrize("both", [False, True])
def test_a_matrix_manifold_is_flat_outside(shape, both):
    def jac(x, A):
        assert x.shape == (10,)
        return (2 * A @ x.reshape(5, 2)).reshape(shape)

    def fun(x, A):
        value = x @ jac(x, A).ravel() / 2
        return (value, jac(x, A)) if both else value

    result = solve(fun, np.arange(10) ** 2, m.Grassmann(5, 2), args=(A,), jac=both or jac)
    assert result.fun == pytest.approx(3)
    assert result.x.shape == result.jac.shape == (10,)


def test_a_product_with_a_complex_factor():
    target = np.array([3, 4, 2j])
    manifold = m.Product(m.Sphere(2), m.Sphere(1, dtype=complex))
    result = solve(lambda x: -np.vdot(target, x).real, [1, 0, 1], manifold, jac=lambda x: -target)
    assert_allclose(result.x, [0.6, 0.8, 1j], atol=1e-8)


def test_own_manifold_and_a_preconditioner():
    options = {"preconditioner": lambda x, v: v / np.diag(A)}
    assert solve(manifold=OwnSphere(), options=options).fun == pytest.approx(1)


def test_tol_is_gtol_unless_that_is_given():
    assert 1e-4 < solve(jac=rayleigh_gradient, tol=0.1).grad_norm <= 0.1
    assert solve(jac=rayleigh_gradient, tol=0.1, options={"gtol": 1e-9}).grad_norm <= 1e-9


def test_both_forms_of_callback():
    points, results = [], []
    problem = {"fun": lambda x: x @ A[:4, :4] @ x, "x0": np.ones(4), "manifold": m.Sphere(2, 2)}
    result = solve(**problem, callback=points.append)
    assert np.shape(points) == (result.nit, 4)

    def callback(intermediate_result):
        results.append(intermediate_result)
        raise StopIteration

    assert solve(**problem, callback=callback).status == 99
    assert_allclose(results[0].x, points[0])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"manifold": None}, "needs a manifold"),
        ({"x0": np.ones(4)}, "x0 has 4 entries"),
        ({"options": {"gtoll": 1}}, "Did you mean 'gtol'"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(ValueError, match=words):
        solve(**keywords)


def test_an_unknown_parameter_is_ignored_if_it_is_none():
    assert solve(options={"workers": None}).fun == pytest.approx(1)


def test_autodiff_excludes_jac():
    with pytest.raises(ValueError, match="leave out jac"):
        solve(jac=rayleigh_gradient, options={"autodiff": "autograd"})


EDGED = [
    (m.Positive(3), [0.2, 0.3, 0.5]),
    (m.Simplex(3), [0.2, 0.3, 0.5]),
    (m.PositiveDefinite(2), [0.4, 0.1, 0.1, 0.3]),
    (m.PoincareBall(2), [0.5, -0.4]),
    (m.SpecialOrthogonal(2), [0.6, -0.8, 0.8, 0.6]),
    (m.Product(m.Sphere(2), m.Power(m.Simplex(2), 2)), [0.6, 0.8, 0.3, 0.7, 0.5, 0.5]),
]


@pytest.mark.parametrize(("manifold", "target"), EDGED, ids=lambda value: type(value).__name__)
def test_every_hop_of_basinhopping_is_brought_back(manifold, target):
    rng, minima = np.random.default_rng(0), []
    scipy.optimize.basinhopping(
        lambda x: np.sum((x - target) ** 2),
        target,
        niter=8,
        take_step=lambda x: x + rng.uniform(-1.5, 1.5, len(x)),
        callback=lambda x, value, accepted: minima.append(value),
        minimizer_kwargs={
            "method": rcg.scipy_method,
            "jac": lambda x: 2 * (x - target),
            "options": {"manifold": manifold, "gtol": 1e-7},
        },
    )
    assert len(minima) >= 8
    assert max(minima) < 1e-10


@pytest.mark.parametrize(
    ("manifold", "x0", "room"),
    [
        (m.Positive(2), [1, -1e-20], np.min),
        (m.Positive(2), [0, 0], np.min),
        (m.Simplex(2), [1, 0], np.min),
        (m.PositiveDefinite(2), [1, 1, 1, 1], lambda x: np.linalg.eigvalsh(x.reshape(2, 2))[0]),
        (m.PoincareBall(2), [1e200, 0], lambda x: 1 - np.linalg.norm(x)),
    ],
)
def test_a_start_is_brought_well_inside(manifold, x0, room):
    assert room(solve(lambda x: 0.0, x0, manifold, {"maxiter": 0}).x) > 0.04


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array, np.ndarray.tolist])
def test_a_triangular_hess_still_leads_to_the_minimum(form):
    H, b = np.array([[4.0, 1, 1], [1, 3, 1], [1, 1, 5]]), np.array([1.0, -2, 3])
    result = scipy.optimize.minimize(
        lambda x: x @ H @ x / 2 - b @ x,
        np.zeros(3),
        jac=lambda x: H @ x - b,
        hess=lambda x: form(np.triu(H)),
        method=rcg.scipy_method,
        options={"manifold": rcg.manifolds.Euclidean(3)},
    )
    assert result.success
    np.testing.assert_allclose(result.x, np.linalg.solve(H, b), atol=1e-7)
