"""The default stopping rule: accurate where it can be, and never a false success."""

import numpy as np
import pytest
import scipy.optimize
from manifold_support import D100, rayleigh, rayleigh_gradient
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

WEIGHTS = np.arange(1.0, 6)


def bowl(target, weights=WEIGHTS):
    return {
        "fun": lambda x: weights @ (x - target) ** 2,
        "jac": lambda x: 2 * weights * (x - target),
    }


def assert_solved(result, x, **tolerances):
    assert result.success, result.message
    assert_allclose(result.x, x, **tolerances)


@pytest.mark.parametrize("unit", [1e-30, 1e-9, 1, 1e9, 1e30])
@pytest.mark.parametrize("start", [0, -3])
def test_the_unit_of_x_does_not_matter(unit, start):
    target = unit * WEIGHTS
    result = rcg.minimize(x0=start * target, manifold=m.Euclidean(5), **bowl(target))
    assert_solved(result, target, rtol=1e-7)


@pytest.mark.parametrize("start", [1, 1e10, 1e30])
def test_a_distant_start_does_not_loosen_it(start):
    result = rcg.minimize(
        lambda x: np.sum((x - 1) ** 4 + WEIGHTS * (x - 1) ** 2),
        start * WEIGHTS,
        m.Euclidean(5),
        jac=lambda x: 4 * (x - 1) ** 3 + 2 * WEIGHTS * (x - 1),
    )
    assert_solved(result, 1, rtol=1e-7)


def test_a_start_where_the_cost_is_1e200_times_steeper():
    with np.errstate(over="ignore"):
        result = rcg.minimize(
            lambda x: np.cosh(x - 1).sum(), [460, 3], m.Euclidean(2), jac=lambda x: np.sinh(x - 1)
        )
    assert_solved(result, 1, rtol=1e-7)


@pytest.mark.parametrize(("n", "condition"), [(2, 1e12), (5, 1e8), (50, 1e6)])
def test_ill_conditioning_does_not_end_it_early(n, condition):
    problem = bowl(1, np.geomspace(1, condition, n))
    for x0 in (np.zeros(n), 1 + np.eye(n)[0] + 1e-9):
        assert_solved(rcg.minimize(x0=x0, manifold=m.Euclidean(n), **problem), 1, rtol=1e-5)


@pytest.mark.parametrize("jac", [scipy.optimize.rosen_der, None])
def test_rosenbrock(jac):
    result = rcg.minimize(scipy.optimize.rosen, np.zeros(6), m.Euclidean(6), jac=jac)
    assert_solved(result, 1, rtol=1e-6 if jac else 1e-4)


@pytest.mark.parametrize("centre", [0, 1])
@pytest.mark.parametrize("power", [2, 4, 6])
def test_flat_minima_and_those_at_the_origin(centre, power):
    result = rcg.minimize(
        lambda x: WEIGHTS @ (x - centre) ** power,
        -WEIGHTS,
        m.Euclidean(5),
        jac=lambda x: power * WEIGHTS * (x - centre) ** (power - 1),
    )
    assert_solved(result, centre, atol=1e-2 if power > 2 else 1e-9)


@pytest.mark.parametrize("manifold", [m.Positive(8), m.Simplex(8)], ids=repr)
def test_an_infimum_on_the_boundary(manifold):
    target = np.array([0.5, 0.3, 0.2, -0.1, -0.2, -1, -2, -3])
    result = rcg.minimize(x0=None, manifold=manifold, **bowl(target, np.ones(8)))
    assert_solved(result, target.clip(0), atol=1e-6)


def test_a_constant_cost():
    result = rcg.minimize(lambda x: 3 * x @ x, None, m.Sphere(50), jac=lambda x: 6 * x)
    assert (result.success, result.nit) == (True, 0)
    assert rcg.minimize(lambda x: 3, None, m.Sphere(50)).success


def single(x):
    return x.astype(np.float32)


NOISY = {
    "float32": (lambda x: single(x) @ single(D100 * x), lambda x: single(2 * D100) * single(x)),
    "float32 in disguise": (
        lambda x: float(single(x) @ single(D100 * x)),
        lambda x: (single(2 * D100) * single(x)).astype(float),
    ),
    "float32 differences": (lambda x: np.float32(rayleigh(x)), None),
    "disguised differences": (lambda x: float(np.float32(rayleigh(x))), None),
    "differences of a large constant": (lambda x: rayleigh(x) + 1e8, None),
    "cancelled constant": (lambda x: (rayleigh(x) + 1e8) - 1e8, rayleigh_gradient),
    "cancelled gradient": (rayleigh, lambda x: (rayleigh_gradient(x) + 1e10) - 1e10),
    "constant on the sphere": (lambda x: x @ ((D100 + 1e8) * x), lambda x: 2 * (D100 + 1e8) * x),
}


@pytest.mark.parametrize("name", NOISY)
def test_noisy_costs_converge_as_far_as_they_can(name):
    fun, jac = NOISY[name]
    for seed in range(3 if jac else 1):
        result = rcg.minimize(fun, m.Sphere(100).random_point(seed), m.Sphere(100), jac=jac)
        assert result.success
        assert result.nit < 400
        assert_allclose(abs(result.x), np.eye(100)[0], atol=1e-4 if jac else 5e-3)


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
def test_noise_in_the_gradient_does_not_pass_for_curvature():
    weights = np.array([1, 1, 1e-2, 1e-4])

    def jac(x):
        return 2 * weights * (x - 1) + [0.1 * np.sin(1e17 * x[0]), 0, 0, 0]

    results = [
        rcg.minimize(lambda x: 1 + weights @ (x - 1) ** 2, x0, m.Euclidean(4), jac=jac)
        for x0 in np.random.default_rng(0).random((12, 4))
    ]
    # The noise hangs on the last bit of x, so a few runs may be lucky.
    assert sum("check_gradient" in result.message for result in results) >= 9
    assert all(result.fun < 1 + 1e-12 for result in results if "curvature puts" in result.message)


@pytest.mark.parametrize("exact", [True, False])
def test_an_impossible_gtol_ends_promptly_at_the_minimum(exact):
    A = 2 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1)
    jac = (lambda x: 2 * A @ x) if exact else None
    with pytest.warns(rcg.ConvergenceWarning, match="oosen gtol"):
        result = rcg.minimize(lambda x: x @ A @ x, None, m.Sphere(30), jac=jac, gtol=1e-30)
    assert result.status == rcg.Status.LINE_SEARCH_FAILED
    assert result.nit < 1000
    assert result.fun == pytest.approx(2 - 2 * np.cos(np.pi / 31), rel=1e-12)


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
def test_differences_that_round_to_zero_do_not_meet_a_gtol():
    assert not rcg.minimize(lambda x: 1e20 + rayleigh(x), None, m.Sphere(5), gtol=1e-6).success
    resolved = rcg.minimize(lambda x: 1 + rayleigh(x), None, m.Sphere(5), gtol=1e-6)
    assert resolved.success
    assert resolved.fun == pytest.approx(2, abs=1e-11)


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(10))
def test_a_kink_is_not_taken_for_a_minimum(seed):
    rng = np.random.default_rng(seed)
    A, target = rng.standard_normal((12, 6)), rng.standard_normal(6)

    def solve(width):
        """Σ √(r² + width²) is the 1-norm of r, with its kinks rounded off."""
        return rcg.minimize(
            lambda x: np.hypot(A @ (x - target), width).sum(),
            None,
            m.Euclidean(6),
            jac=lambda x: np.sin(np.arctan2(A @ (x - target), width)) @ A,
            maxiter=2000,
        )

    assert_solved(solve(1e-2), target, atol=1e-7)
    kinked = solve(0)
    assert kinked.fun < 1e-6
    assert kinked.status == rcg.Status.LINE_SEARCH_FAILED
    assert "kink" in kinked.message


def test_a_start_beside_a_pole():
    result = rcg.minimize(
        lambda x: 1 / (x[0] - 5) + x[0] if x[0] > 5 else np.inf,
        [5 + 1e-12],
        m.Euclidean(1),
        jac=lambda x: 1 - 1 / (x - 5) ** 2,
    )
    assert_solved(result, 6, rtol=1e-7)


@pytest.mark.filterwarnings("ignore::rcg.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(10))
def test_a_wrong_gradient_returns_the_best_point_and_no_success(seed):
    error, values = np.random.default_rng(seed).standard_normal(10), []

    def fun(x):
        values.append(rayleigh(x))
        return values[-1]

    result = rcg.minimize(fun, None, m.Sphere(10), jac=lambda x: rayleigh_gradient(x) + error)
    assert not result.success
    assert "check_gradient" in result.message
    assert result.fun == pytest.approx(min(values), rel=1e-12)
    assert rcg.minimize(fun, result.x, m.Sphere(10), jac=rayleigh_gradient).success


@pytest.mark.parametrize("offset", [1e3, 1e6, 1e8])
def test_a_large_coordinate_does_not_loosen_it(offset):
    result = rcg.minimize(
        lambda x: scipy.optimize.rosen(x - offset),
        offset + np.array([-1.2, 1]),
        m.Euclidean(2),
        jac=lambda x: scipy.optimize.rosen_der(x - offset),
    )
    assert_solved(result, offset + 1, rtol=0, atol=1e-3)


def test_a_large_factor_does_not_loosen_it_for_the_other():
    result = rcg.minimize(
        lambda x: (x[0][0] - 1e9) ** 2 + rayleigh(x[1]),
        ([1e9 + 1], np.ones(5)),
        m.Product(m.Euclidean(1), m.Sphere(5)),
        jac=lambda x: (2 * (x[0] - 1e9), rayleigh_gradient(x[1])),
    )
    assert result.success
    assert_allclose(abs(result.x[1]), np.eye(5)[0], atol=1e-5)


@pytest.mark.parametrize("penalty", [1e4, 1e6, 1e10, 1e11, 1e12])
def test_a_stiff_penalty_does_not_hide_the_soft_directions(penalty):
    v = np.array([1.0, -1, 0, 0, 0])
    for seed in range(10):
        result = rcg.minimize(
            lambda x: rayleigh(x) + penalty * (x @ v) ** 2,
            m.Sphere(5).random_point(seed),
            m.Sphere(5),
            jac=lambda x: rayleigh_gradient(x) + 2 * penalty * (x @ v) * v,
        )
        assert result.success, result.message
        assert result.fun == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize("radius", [0.8, 0.99, 1 - 1e-6])
def test_the_rim_of_the_ball_is_not_taken_for_a_minimum(radius):
    for angle in np.linspace(0, 6, 10):
        x0 = radius * np.array([np.cos(angle), np.sin(angle)])
        result = rcg.minimize(x0=x0, manifold=m.PoincareBall(2), **bowl(0.5, np.ones(2)))
        assert_solved(result, 0.5, atol=1e-7)


@pytest.mark.parametrize(("shift", "scale"), [(100, 1), (1e3, 1), (0, 100), (0, 1e3)])
def test_differences_shorten_for_a_sharply_bent_cost(shift, scale):
    x0 = shift + np.array([-1.2, 1]) / scale
    result = rcg.minimize(lambda x: scipy.optimize.rosen(scale * (x - shift)), x0, m.Euclidean(2))
    assert result.success
    assert_allclose(scale * (result.x - shift), 1, atol=1e-4)
