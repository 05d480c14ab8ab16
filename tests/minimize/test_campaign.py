"""A slice of the campaign for costs, and a check of the answers that it takes as known."""

import numpy as np
import pytest

import rcg
from benchmarks.campaigns import costs as cost_campaign
from benchmarks.problems import square_families
from benchmarks.problems.cost_families import FAMILIES
from benchmarks.problems.cost_parts import dot, each, flat, real_flat


def test_differences_leave_a_saddle_at_zero_whose_scale_is_large():
    T = 1e7 * np.diag([1.0, -0.6, -0.3])
    manifold = rcg.manifolds.FixedRankPSD(3, 2)
    result = rcg.minimize(
        lambda Y: np.sum((Y @ Y.T - T) ** 2) / 1e14 - 12, np.zeros((3, 2)), manifold
    )
    assert result.success, result.message
    assert result.fun + 12 == pytest.approx(0.45, abs=1e-6)


def test_a_slice_of_the_campaign():
    pytest.importorskip("autograd")
    runs = [cost_campaign.outcome_of(seed) for seed in range(6 * len(FAMILIES))]
    assert [run.report for run in runs if run.outcome == "wrong"] == []
    failures = [run.report for run in runs if run.outcome == "unconverged"]
    assert len(failures) <= len(runs) // 100, "\n".join(failures)


@pytest.mark.parametrize("campaign", ["SQUARES", "HESSIANS"])
def test_a_slice_of_the_campaign_with_a_model(campaign):
    pytest.importorskip("autograd")
    runs = [cost_campaign.outcome_of(seed, getattr(cost_campaign, campaign)) for seed in range(38)]
    assert [run.report for run in runs if run.outcome != "right"] == []


@pytest.mark.parametrize("family", FAMILIES)
def test_the_minima_and_gradients_of_the_campaign(family):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        problem = family(rng, np.random.default_rng([seed, 1]), 2 + seed, 100.0)
        manifold, slack = problem.manifold, 1e-10 * problem.size
        assert abs(problem.fun(problem.starts["answer"], np) - problem.minimum) <= slack
        x = manifold.random_point(rng)
        for start in [x, *problem.starts.values()]:
            assert problem.contains(start)
            assert problem.fun(start, np) >= problem.minimum_from(start) - slack
        u = manifold.projection(x, manifold.random_point(rng))
        up = problem.fun(each(lambda a, b: a + 1e-7 * b, x, u), np)
        down = problem.fun(each(lambda a, b: a - 1e-7 * b, x, u), np)
        slope = dot(flat(problem.jac(x)), flat(u))
        assert (up - down) / 2e-7 == pytest.approx(slope, rel=1e-4, abs=1e-6 * problem.size)


@pytest.mark.parametrize("family", square_families.FAMILIES)
def test_the_minima_and_jacobians_of_the_least_squares_campaign(family):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        fit = family(rng, 2 + seed, 100.0)
        least = fit.cost(fit.answer) - 1e-10 * fit.size
        for start in fit.starts.values():
            assert fit.contains(start)
            assert fit.cost(start) >= least
            way = fit.manifold.projection(fit.starts["answer"], start)
            step = each(lambda part: 1e-3 * part, way)
            assert fit.cost(fit.manifold.retraction(fit.starts["answer"], step)) >= least
        v = real_flat(start)
        u = 1e-6 * v * rng.standard_normal(len(v))
        rise = fit.residuals(v + u, np) - fit.residuals(v - u, np)
        assert np.linalg.norm(rise - 2 * fit.jacobian(v) @ u) <= 1e-5 * np.linalg.norm(rise)


def assert_solved(seed, *traits):
    """Solve the campaign's problem, having checked that it is still the one described."""
    case = cost_campaign.draw(seed)
    description = cost_campaign.describe(case)
    assert all(trait in description for trait in traits), f"another input: {description}"
    result = cost_campaign.solve(case)
    error, allowance = cost_campaign.error_of(case, result.x)
    assert result.success, result.message
    assert error <= allowance


def test_a_curved_valley_is_followed_below_what_a_large_constant_lets_f_show():
    assert_solved(15633, "DoublyStochastic(7) singular, face", "riemannian", "constant -2.1e+07")


def test_rounding_at_a_vertex_is_not_blamed_on_a_preconditioner_that_nobody_gave():
    assert_solved(13776, "Simplex(3) linear, vertex", "float32", "scale 7.6e+05")


def test_rounding_in_a_tiny_cost_is_not_blamed_on_a_preconditioner_that_nobody_gave():
    assert_solved(15231, "Elliptope(3, 3) exact", "start identity", "riemannian", "scale 7.7e-12")


@pytest.mark.parametrize(
    ("campaign", "seed", "trait"),
    [
        (cost_campaign.SQUARES, 2755, "start saddle, differences"),  # weaker than their errors
        (cost_campaign.HESSIANS, 2829, "start near the edge"),  # where f is far noisier than later
    ],
)
def test_a_model_does_not_mistake_a_true_fall_for_noise(campaign, seed, trait):
    run = cost_campaign.outcome_of(seed, campaign)
    assert trait in run.report
    assert run.outcome == "right"


def test_a_start_where_the_metric_has_no_digits_left_is_no_minimum():
    assert_solved(29884, "Hyperboloid(7) plane", "start near the edge", "riemannian")
