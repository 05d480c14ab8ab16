"""A slice of the campaign with bounds, constraints and l1 terms, and checks of its judge."""

from types import SimpleNamespace

import numpy as np
import pytest

import rcg
from benchmarks.campaigns import costs, program_judge, programs
from benchmarks.problems.cost_parts import real_flat
from benchmarks.problems.program_families import FAMILIES, nearest
from benchmarks.problems.program_parts import limits, linear_rows


def test_a_slice_of_the_campaign():
    pytest.importorskip("autograd")
    runs = [costs.outcome_of(seed, costs.PROGRAMS) for seed in range(4 * len(FAMILIES))]
    assert [run.report for run in runs if run.outcome == "wrong"] == []
    failures = [run.report for run in runs if run.outcome == "unconverged"]
    assert failures == []


@pytest.mark.parametrize("family", FAMILIES[:-1])
def test_the_answers_are_feasible_and_the_jacobians_right(family):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        program = family(rng, 2 + seed, 100.0)
        assert program_judge.contains(program.manifold, program.answer, program.factors)
        v = real_flat(program.answer)
        u = 1e-6 * rng.standard_normal(len(v))
        for rows in program.rows:
            values, rise = rows.fun(v, np), rows.fun(v + u, np) - rows.fun(v - u, np)
            assert np.all((rows.lower - 1e-12 <= values) & (values <= rows.upper + 1e-12))
            np.testing.assert_allclose(rise, 2 * rows.jac(v) @ u, atol=1e-12)


@pytest.mark.parametrize(
    ("x", "y", "fault"),
    [
        ([1, 0, 1], [1, 1], None),
        ([1, 0, 1 + 1e-6], [1, 1], "violation"),
        ([1, 0, 0.99], [1, 1], "excess"),
        ([1, 1e-12, 1], [1, 1], "inexact zeros"),
        ([1 - 1e-12, 0, 1], [1, 1], "inexact bound"),
        ([1, 0, 1], [-1, 1], "multipliers of limits not touched"),
        ([1, 0, 1], [1, 1.1], "gradient"),
    ],
)
def test_the_judge_finds_each_fault(x, y, fault):
    answer, x, row = np.array([1.0, 0, 1]), np.array(x, float), linear_rows([0, 0, 1], upper=1)
    sides = {"bounds": limits(3, -2, [1, 2, 2]), "l1": 1.0}
    program = nearest("", rcg.manifolds.Euclidean(3), np.array([3, 0.5, 3]), answer, None, **sides)
    case = programs.draw(0)
    vars(case).update(program=program, forms=[("matrix", row)], somewhere=answer, x0=None)
    vars(case).update(scale=1, constant=0, source="callable", tolerance=programs.EXACT[0])
    result = SimpleNamespace(x=x, fun=program.value(x), multipliers=[y[:1], [y[1], 0, 0]])
    faults = program_judge.faults_of(case, result)
    assert any(fault in found for found in faults) if fault else not faults
