"""Hock and Schittkowski's problems, from their starts to their published optima."""

from functools import partial

import pytest

import rcg
from benchmarks.problems import hock_schittkowski as hs


def test_there_are_many():
    assert len(hs.PROBLEMS) >= 30


@pytest.mark.filterwarnings("ignore::RuntimeWarning:benchmarks")  # outside the bounds
@pytest.mark.parametrize("name", hs.PROBLEMS)
def test_the_published_optimum(name):
    problem = hs.PROBLEMS[name]
    constraints = [
        {"type": kind, "fun": partial(problem.part, part), "jac": partial(problem.derivative, part)}
        for kind, part in (("eq", hs.EQUAL), ("ineq", hs.AT_LEAST))
        if problem.part(part, problem.x0).size
    ]
    result = rcg.minimize(
        partial(problem.part, hs.COST),
        problem.x0,
        rcg.manifolds.Euclidean(len(problem.x0)),
        jac=partial(problem.derivative, hs.COST),
        bounds=problem.bounds,
        constraints=constraints,
    )
    assert result.success
    assert problem.is_solved_by(result.x, 1e-6)
