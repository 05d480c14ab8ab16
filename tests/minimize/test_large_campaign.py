"""A slice of the campaign for large costs in float32, and a check of its known answers."""

import numpy as np
import pytest

import rcg
from benchmarks.campaigns import costs as cost_campaign
from benchmarks.problems.cost_large import LARGE
from benchmarks.problems.cost_parts import flat

# What the campaign draws for each seed, in the words of its report.
SLICE = {
    0: "11224 unknowns, condition 2.2e+03, offset 95",
    1: "1715 by 4, contrast 2.7, offset 1.8e+02",
    2: "203 of length 20, offset 1.2e+02",
    3: "2436 unknowns, 87 by 28",
    16: "356 by 26, contrast 1.9, offset 2.6, misfit 0.0, robust",
    24: "4884 unknowns, radius 7.6, closures 0.28",
}


@pytest.mark.parametrize("seed", SLICE, ids=SLICE.get)
def test_a_slice_of_the_campaign_is_solved(seed):
    run = cost_campaign.outcome_of(seed, cost_campaign.LARGE_COSTS)
    assert SLICE[seed] in run.report, "another input"
    assert run.outcome == "right", run.report


@pytest.mark.parametrize("family", LARGE)
@pytest.mark.parametrize("seed", range(3))
def test_the_minimisers_and_gradients_of_the_campaign(family, seed):
    problem = family(np.random.default_rng(seed), 1200)
    exact, manifold = problem.cost(float), problem.manifold
    assert rcg.check_gradient(lambda x: exact(x)[0], lambda x: exact(x)[1], manifold, problem.start)
    slopes = manifold.projection(problem.answer, exact(problem.answer)[1])
    assert np.abs(flat(slopes)).max() < 1e-10
    assert problem.excess(problem.start) > 0
    value, gradient = problem.cost(np.float32)(problem.start)
    assert value.dtype == flat(gradient).dtype == np.float32
